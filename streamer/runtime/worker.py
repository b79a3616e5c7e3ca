"""The process in which the analysis runs. This module is light, so that it yields at once."""

import multiprocessing
from multiprocessing.connection import Connection

from streamer.runtime.processes import loading, lower_priority, on_stop_signal


class Worker:
    """It serves one run after another."""

    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self._process = context.Process(target=_main, args=(theirs,), name="analysis")
        self._process.start()
        theirs.close()
        self.warm = False
        """Whether it has compiled, and answered."""

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def close(self) -> None:
        self._process.kill()  # it holds nothing, and may be compiling
        self._process.join()
        self.pipe.close()


def _main(pipe: Connection) -> None:
    on_stop_signal(lambda: None)  # the run's process ends the run, and wants its results
    lower_priority()
    with loading():
        from streamer.runtime.analysis_process import serve

    serve(pipe)
