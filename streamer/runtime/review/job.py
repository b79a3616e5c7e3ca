"""Long work on a thread of its own, so that the window goes on."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from typing import Any

Progress = Callable[[float], None]
"""Is told the share that is done, and raises if the work is no longer wanted."""


class ReviewError(Exception):
    """What was asked cannot be done, and nothing has changed. The message says why."""


class Job:
    """The work must change nothing that the caller holds: `finish` does that, on its thread."""

    def __init__(
        self, title: str, work: Callable[[Progress], Any], finish: Callable[[Any], object]
    ) -> None:
        self.title, self.share, self._finish = title, 0.0, finish
        self._outcome: Future[Any] = Future()
        self._cancelled = False
        threading.Thread(target=self._run, args=(work,), name="review", daemon=True).start()

    @property
    def done(self) -> bool:
        return self._outcome.done()

    def finish(self) -> None:
        """Raises what the work raised."""
        self._finish(self._outcome.result())

    def cancel(self) -> None:
        self._cancelled = True

    def _run(self, work: Callable[[Progress], Any]) -> None:
        try:
            self._outcome.set_result(work(self._note))
        except Exception as error:
            self._outcome.set_exception(error)

    def _note(self, share: float) -> None:
        if self._cancelled:
            raise CancelledError
        self.share = min(max(share, 0.0), 1.0)
