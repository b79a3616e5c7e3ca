"""A bounded list of notices. A faulty rig can raise them for days."""

from collections import Counter

from emg_drivers.stream import Notice

MOST_OF_A_CODE = 200  # for each code, so that a flood of one cannot hide another


class KeptNotices:
    def __init__(self) -> None:
        self._kept: list[Notice] = []
        self._seen: Counter[str] = Counter()

    def add(self, notice: Notice) -> None:
        self._seen[notice.code] += 1
        if self._seen[notice.code] <= MOST_OF_A_CODE:
            self._kept.append(notice)

    @property
    def all(self) -> tuple[Notice, ...]:
        """With a last one that counts those left out."""
        over = [f"{n - MOST_OF_A_CODE} {c}" for c, n in self._seen.items() if n > MOST_OF_A_CODE]
        dropped = Notice("notices-dropped", f"Further warnings were not kept: {', '.join(over)}.")
        return (*self._kept, dropped) if over else tuple(self._kept)
