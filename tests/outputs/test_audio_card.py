"""The speaker on the real PortAudio, in a child process that runs this file."""

import contextlib
import ctypes
import gc
import subprocess
import sys
import time

import numpy as np
import pytest

from streamer.compiled.playback import Controls, clock_s
from streamer.outputs.audio import Speaker
from streamer.outputs.audio.card import Card, queue_for
from testkit.sound_server import RATE_HZ, SoundServer, wait_until

TONE_HZ = 197.3  # no two stretches of it have the same samples


class Player:
    """Plays a tone in 5 ms frames, and keeps a copy of all that is handed to PortAudio."""

    def __init__(self):
        import sounddevice

        self.handed, self.notices, self.sounding = [], [], 0
        self.queues_s, self.stall_s, self.aborting = [], 0.0, False
        real, ffi = sounddevice._StreamBase, sounddevice._ffi

        def tapped(kind, callback, **options):
            @ffi.callback("PaStreamCallback")
            def tap(source, out, frames, *rest):
                if self.stall_s:
                    time.sleep(self.stall_s)
                    self.stall_s = 0.0
                result = callback(source, out, frames, *rest)
                both = np.frombuffer(ffi.buffer(out, frames * 8), np.float32)
                self.handed.append(both[::2].copy())
                self.sounding += np.count_nonzero(self.handed[-1])
                return sounddevice._lib.paAbort if self.aborting else result

            self.queues_s.append(options["latency"])
            self._taps.append(tap)
            return real(kind, callback=tap, **options)

        self._taps = []
        sounddevice._StreamBase = tapped
        self.speaker = Speaker(self.notices.append)
        self.speaker.open()
        assert not self.notices, self.notices
        self._start, self._sent = time.monotonic(), 0

    def play_until(self, condition):
        while not condition():
            assert time.monotonic() < self._start + 100, "timed out"
            time.sleep(max(0, self._start + self._sent / 20_000 - time.monotonic()))
            phase = 2 * np.pi * TONE_HZ * (self._sent + np.arange(100)) / 20_000
            self.speaker.push(500 * np.sin(phase))
            self._sent += 100

    def sound_for(self, seconds):
        goal = self.sounding + seconds * RATE_HZ
        self.play_until(lambda: self.sounding > goal)


def play_tone(path):
    player = Player()
    player.sound_for(1)
    time.sleep(0.3)  # the source stalls, so that the fades are heard too
    player.sound_for(1)
    player.speaker.close()
    np.save(path, np.concatenate(player.handed))


def play_through(fault):
    player = Player()
    player.sound_for(0.2)
    player.aborting = fault == "aborted"
    print("playing", flush=True)
    player.play_until(lambda: player.notices)
    player.aborting = False
    print("lost", flush=True)
    player.sound_for(0.2)
    player.speaker.close()
    print(*[notice.code for notice in player.notices])


def play_with_late_callbacks(stall_s):
    player = Player()
    while player.speaker.underruns < 2:
        player.stall_s = float(stall_s)
        player.sound_for(0.2)
    player.sound_for(0.2)
    player.speaker.close()
    print(*player.queues_s, player.notices)


def hold_the_gil(_):
    card = Card(None, Controls(), None)
    card.buffer.write(np.full(20_000, 500.0), clock_s())
    sleep_with_the_gil = ctypes.PyDLL(None).usleep
    while not card.buffer.hand_overs(card.buffer.hand_over_count - 1)[0][1]:
        time.sleep(0.01)
    first, began_s = card.buffer.hand_over_count, clock_s()
    sleep_with_the_gil(600_000)
    times_s, positions = np.transpose(card.buffer.hand_overs(first))
    meanwhile = positions[(began_s + 0.05 < times_s) & (times_s < began_s + 0.55)]
    card.close()
    print(len(set(meanwhile)))


def abandon_a_card(_):
    Card(None, controls := Controls(), None).buffer.write(np.zeros(40_000), clock_s())
    gc.collect()
    wait_until(lambda: controls.dropped_samples, "the card to read its buffer")
    time.sleep(0.1)
    print("played")


def switch_to(device):
    player = Player()
    player.speaker.switch(device)
    player.sound_for(0.1)
    player.speaker.close()
    print(player.speaker.device, *[notice.message for notice in player.notices])


def open_without(missing):
    if missing == "portaudio":
        import ctypes.util

        ctypes.util.find_library = lambda name: None
    if missing == "server":  # as PortAudio does when it is built for PulseAudio

        class Failing:
            def find_spec(self, name, *_):
                if name == "sounddevice":
                    raise type("PortAudioError", (Exception,), {})("Error initializing PortAudio")

        sys.meta_path.insert(0, Failing())
    speaker = Speaker(lambda n: print(n.code, n.message), "absent" if missing == "name" else None)
    speaker.open()
    speaker.push(np.ones(100))
    assert speaker.underruns == speaker.dropped_samples == 0
    speaker.close()


def change_device(_):
    from emg_drivers.ports.inventory import sound_names
    from streamer import Settings, events
    from streamer.runtime.background import BackgroundSession
    from streamer.runtime.commands import SetAudioDevice
    from streamer.runtime.options import RunOptions

    options = RunOptions(audio=True, audio_device="absent")
    with BackgroundSession("sim:normal", Settings(), options) as session:
        wait_until(lambda: any(isinstance(event, events.Signal) for event in session.poll()), "it")
        print("silent", flush=True)
        sys.stdin.readline()
        session.send(SetAudioDevice(sound_names("output")[0]))
        sys.stdin.readline()


@contextlib.contextmanager
def child(server, function, argument):
    command = [sys.executable, __file__, function.__name__, str(argument)]
    with subprocess.Popen(command, env=server.env, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process.stdout
            assert process.wait(120) == 0
        finally:
            process.kill()


def test_the_sink_gets_the_signal_without_clicks(tmp_path):
    """A starved sound server drops out, whatever we do, but it never alters a sample.

    So all that we hand over must be free of clicks, and the capture must be that, bit for bit,
    but for the seams of the server's dropouts.
    """
    path = tmp_path / "handed.npy"
    with SoundServer() as server:
        with server.capture() as recording, child(server, play_tone, path):
            pass
        heard = recording.samples()
    handed = np.load(path)
    assert np.abs(np.diff(handed, 2)).max() < 0.005 * 0.25  # a step of 0.5 % would show

    assert np.isin(heard, np.append(handed, 0)).all()
    pieces = heard[: len(heard) // 32 * 32].reshape(-1, 32)
    pieces = pieces[pieces.all(axis=1)]
    ours = {piece.tobytes() for piece in np.lib.stride_tricks.sliding_window_view(handed, 32)}
    assert np.mean([piece.tobytes() in ours for piece in pieces]) > 0.95
    assert pieces.size > RATE_HZ

    assert np.abs(heard).max() == pytest.approx(0.25, rel=0.01)
    pieces = pieces.astype(float)  # in a sine, x[n-1] + x[n+1] = 2 cos(w) x[n]
    middle, sides = pieces[:, 1:-1], pieces[:, :-2] + pieces[:, 2:]
    cosine = np.median((middle * sides).sum(axis=1) / (2 * middle**2).sum(axis=1))
    assert np.arccos(cosine) * RATE_HZ / (2 * np.pi) == pytest.approx(TONE_HZ, rel=0.025)


def test_the_card_is_fed_while_python_holds_the_gil():
    with SoundServer() as server, child(server, hold_the_gil, "") as lines:
        assert int(next(lines)) > 10  # blocks of new signal; a callback in Python would give none


def test_a_card_that_is_never_closed_keeps_its_buffer_until_python_has_ended():
    with SoundServer() as server, child(server, abandon_a_card, "") as lines:
        assert next(lines) == "played\n"


@pytest.mark.parametrize("fault", ["aborted", "unplugged"])
def test_a_fault_is_told_once_and_the_sound_comes_back(fault):
    with SoundServer() as server, child(server, play_through, fault) as lines:
        assert next(lines) == "playing\n"
        if fault == "unplugged":
            server.stop()
        assert next(lines) == "lost\n"
        if fault == "unplugged":
            server.start()
        assert next(lines) == "audio-lost\n"


@pytest.mark.parametrize(
    ("host", "least_s", "queue_s"),
    [("ALSA", 0.009, 0.02), ("MME", 0.09, 0.1), ("Core Audio", 0.2, 0.2)],
)
def test_the_queue_suits_the_host_and_the_device(host, least_s, queue_s):
    assert queue_for(host, least_s) == queue_s


def test_dropouts_are_counted_and_the_card_plays_on():
    with SoundServer() as server, child(server, play_with_late_callbacks, 0.15) as lines:
        assert next(lines) == "0.02 []\n"


@pytest.mark.parametrize(
    ("missing", "remedy"),
    [
        ("portaudio", "libportaudio2"),
        ("card", "Connect one"),
        ("name", "streamer devices"),
        ("server", "start the sound server"),
    ],
)
def test_no_sound_is_told_once_with_the_remedy(missing, remedy):
    if missing == "portaudio" and sys.platform != "linux":
        pytest.skip("sounddevice brings its own PortAudio here")
    with SoundServer() as server:
        server.stop()
        with child(server, open_without, missing) as lines:
            [line] = lines
    assert line.startswith("no-audio ")
    assert remedy in line


def test_the_device_is_changed_during_a_run():
    command = [sys.executable, __file__, "change_device", ""]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with SoundServer() as server, server.capture() as recording:
        with subprocess.Popen(command, env=server.env, **pipes) as process:
            assert process.stdout.readline() == "silent\n"
            assert not recording.samples().any()
            print(file=process.stdin, flush=True)
            wait_until(lambda: recording.samples().any(), "sound")
        assert process.returncode == 0


def test_the_old_device_plays_on_if_the_new_one_fails():
    with SoundServer() as server, child(server, switch_to, "absent") as lines:
        assert next(lines).startswith("None The sound device was not changed: 'absent'")


def test_senseless_settings_are_refused():
    speaker = Speaker(print)
    speaker.volume = 7
    assert speaker.volume == 1
    for name, value in [("volume", np.nan), ("speed", 0), ("speed", np.nan)]:
        with pytest.raises(ValueError, match=name):
            setattr(speaker, name, value)


if __name__ == "__main__":
    globals()[sys.argv[1]](sys.argv[2])
