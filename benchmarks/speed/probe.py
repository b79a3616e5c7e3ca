"""The `streamer` command, noting when sound is handed to PortAudio and the trace is painted."""

import os
import time
from pathlib import Path

FOLDER = "STREAMER_PROBE"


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


def main():
    from streamer import cli
    from streamer.views.qt import process

    start_window = process.WindowProcess.__init__
    hand_overs = []

    def start(window):
        start_window(window, probed_window)
        from streamer.outputs.audio.elastic import ElasticBuffer
        from streamer.outputs.audio.speaker import Speaker

        read, push, pushed, missed = ElasticBuffer.read, Speaker.push, 0, {}

        def noted(buffer, *arguments):
            read(buffer, *arguments)
            if buffer in missed:
                if not hand_overs:
                    save("first_sound", [[time.perf_counter()]])
                hand_overs.append((time.perf_counter(), missed[buffer] + buffer._position, pushed))

        def counted(speaker, samples):  # a card that is opened anew starts counting anew
            nonlocal pushed
            card = speaker._card
            push(speaker, samples)
            pushed += len(samples)
            if card:
                missed[card.buffer] = pushed - card.buffer._latest[0]

        ElasticBuffer.read, Speaker.push = noted, counted

    process.WindowProcess.__init__ = start
    try:
        cli.main()
    finally:
        save("hand_overs", hand_overs)


if __name__ == "__main__":
    main()
