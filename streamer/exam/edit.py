"""What every command that changes a visit has in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar

from streamer.core.settings import SettingsError

if TYPE_CHECKING:
    from streamer.exam.examination import Examination


class Refused(SettingsError):
    """A command cannot be carried out, and the visit is unchanged. The message says why."""


@dataclass(frozen=True)
class Edit(ABC):
    """A change of the visit that can be undone."""

    __public__: ClassVar[tuple[str, ...]] = ()
    """For the reference: which names users may rely on, besides a command's fields."""

    @abstractmethod
    def apply(self, examination: "Examination") -> str:
        """Make the change, and say what it was. Only the visit's owner calls this.

        It runs in the owner and again in the window's copy, so it reads no file and no clock.
        """

    def continues(self, before: "Edit") -> bool:
        """Whether it and the edit before it are undone as one."""
        return False


@dataclass(frozen=True)
class TestEdit(Edit):
    """An edit of one test."""

    __test__ = False
    test: int | None = field(default=None, kw_only=True)
    """The test's id. By default, it is the latest selected test that the command fits."""
