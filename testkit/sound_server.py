"""A private PulseAudio with a null sink, for tests that play through the real PortAudio.

    with SoundServer() as server, server.capture() as recording:
        subprocess.run(command, env=server.env)
    recording.samples()

PortAudio lists its devices once, on import, so whatever plays must be a child process.
"""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import pytest

RATE_HZ = 44100  # what PortAudio picks for ALSA's pulse device, so that samples pass unchanged


def wait_until(condition, what, timeout_s=60):
    deadline = time.monotonic() + timeout_s
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"waited {timeout_s} s for {what}")
        time.sleep(0.01)


class Recording:
    def __init__(self, path):
        self._path = path

    def samples(self):
        """The left channel so far, at RATE_HZ, with full scale 1."""
        raw = self._path.read_bytes()
        return np.frombuffer(raw[: len(raw) // 8 * 8], "<f4")[::2]

    def wait_for(self, seconds):
        """Wait until this much more has been captured."""
        size = self._path.stat().st_size + seconds * RATE_HZ * 8
        wait_until(lambda: self._path.stat().st_size >= size, "parec to capture")


class SoundServer:
    """Skips the test if PulseAudio is absent. `env` is the whole environment for a child."""

    def __enter__(self):
        if not all(map(shutil.which, ["pulseaudio", "pactl", "parec"])):
            pytest.skip("no PulseAudio; install pulseaudio pulseaudio-utils libasound2-plugins")
        with contextlib.ExitStack() as stack:
            # Not pytest's tmp_path, which can be too long for a socket's name.
            self._folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pulse")))
            # ALSA sees this server alone, so a test never plays on the machine's own card.
            (self._folder / "alsa.conf").write_text("pcm.default { type pulse }\n")
            self.env = {k: v for k, v in os.environ.items() if not k.startswith("PULSE_")} | {
                "XDG_RUNTIME_DIR": str(self._folder),
                "XDG_CONFIG_HOME": str(self._folder),
                "PULSE_STATE_PATH": str(self._folder),
                "PULSE_COOKIE": str(self._folder / "cookie"),
                "PULSE_SERVER": f"unix:{self._folder}/pulse/native",
                "DBUS_SESSION_BUS_ADDRESS": "disabled:",
                "ALSA_CONFIG_PATH": str(self._folder / "alsa.conf"),
            }
            self._process = None
            stack.callback(self.stop)
            self.start()
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *_):
        print((self._folder / "log").read_text())  # pytest shows it if the test fails
        self._cleanup.close()

    def start(self):
        """Start the server again after `stop`, as if the card were plugged back in."""
        log = self._folder / "log"
        sink = f"module-null-sink sink_name=n rate={RATE_HZ} format=float32le norewinds=1"
        command = ["pulseaudio", "-n", "--exit-idle-time=-1", "--use-pid-file=no"]
        command += ["--realtime=no"]  # the kernel kills a real-time thread that overruns its time
        command += ["--disable-shm"]  # a killed server leaves no shared memory behind
        command += ["-L", sink, "-L", "module-native-protocol-unix auth-cookie-enabled=0"]
        with log.open("wb") as file:
            self._process = subprocess.Popen(command, env=self.env, stdout=file, stderr=file)

        def answers():
            assert self._process.poll() is None, f"pulseaudio ended: {log.read_text()}"
            return not subprocess.run(
                ["pactl", "info"], env=self.env, capture_output=True
            ).returncode

        wait_until(answers, "pulseaudio to start")

    def stop(self):
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    @contextlib.contextmanager
    def capture(self):
        """Record the sink. The Recording can be read until the server's context ends."""
        command = ["parec", "-d", "n.monitor", "--raw", "--format=float32le", "--channels=2"]
        command += [f"--rate={RATE_HZ}", "--latency-msec=50"]
        with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
            process = subprocess.Popen(command, env=self.env, stdout=file)
        try:
            recording = Recording(Path(file.name))
            recording.wait_for(0.01)
            yield recording
            recording.wait_for(0.2)  # what was still on its way
        finally:
            process.terminate()
            process.wait()
