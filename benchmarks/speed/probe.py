"""The `streamer` command, noting when sound is handed to PortAudio and the trace is painted."""

import os
import time
from pathlib import Path

FOLDER = "STREAMER_PROBE"
COLLECT_S = 0.5  # a buffer keeps its hand-overs for several times as long
MOST_AT_ONCE = 900  # of the 1024 that it keeps


def save(name, rows):
    import numpy as np

    np.save(Path(os.environ[FOLDER], name), rows)


def probed_window(pipe):
    from streamer.views.qt.process import window_main
    from streamer.views.qt.widgets.trace_panel import TracePanel

    frames, draw = [], TracePanel.draw

    def noted(panel, picture, *arguments):
        draw(panel, picture, *arguments)
        plot = panel.plot
        if not picture.end:
            return

        def paint(event):  # counted once painted, since Qt may merge several updates
            del plot.paintEvent
            plot.paintEvent(event)
            frames.append((time.perf_counter(), len(picture.units)))
            if len(frames) == 1:
                save("first_trace", frames)

        plot.paintEvent = paint

    TracePanel.draw = noted
    window_main(pipe)
    save("frames", frames)


class HandOvers:
    """Rows of a time, how many samples had been played by then, and how many pushed by now."""

    def __init__(self):
        self.rows = []
        self._buffer, self._due_s = None, 0.0
        self._pushed = self._missed = self._next = 0

    def follow(self, speaker_class):
        push = speaker_class.push

        def counted(speaker, samples):
            card = speaker._card
            push(speaker, samples)
            self._pushed += len(samples)
            if card and card.buffer is not self._buffer:  # one that is opened anew counts anew
                self.collect()
                self._buffer, self._next = card.buffer, card.buffer.hand_over_count
                self._missed = self._pushed - card.buffer.written
            if not self.rows or time.perf_counter() > self._due_s:
                self.collect()

        speaker_class.push = counted

    def collect(self):
        """On Linux, the buffer's clock is `perf_counter`."""
        if not self._buffer:
            return
        # Those of a long silence are left out, which can only make a delay look longer.
        self._next = max(self._next, self._buffer.hand_over_count - MOST_AT_ONCE)
        new = self._buffer.hand_overs(self._next)
        if new and not self.rows:
            save("first_sound", [[new[0][0]]])
        self.rows += [(at_s, self._missed + played, self._pushed) for at_s, played in new]
        self._next += len(new)
        self._due_s = time.perf_counter() + COLLECT_S


def main():
    from streamer import cli
    from streamer.views.qt import process

    start_window = process.WindowProcess.__init__
    hand_overs = HandOvers()

    def start(window):
        start_window(window, probed_window)
        from streamer.outputs.audio import Speaker

        hand_overs.follow(Speaker)

    process.WindowProcess.__init__ = start
    try:
        cli.main()
    finally:
        hand_overs.collect()
        save("hand_overs", hand_overs.rows)


if __name__ == "__main__":
    main()
