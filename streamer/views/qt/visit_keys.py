"""The actions on the visit: steps, grading, removing a site or a source, undoing and saving."""

from collections.abc import Callable

from streamer.exam.commands import Redo, Select, Undo
from streamer.exam.muscle.commands import Grade, RemoveSite
from streamer.exam.muscle.grading import ITEMS, next_grade
from streamer.owner.changes import Save
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions


class VisitKeys:
    def __init__(
        self, actions: Actions, workspace: Workspace, of_units: Callable[[], bool]
    ) -> None:
        """`of_units` says whether the page that is shown is about a muscle's units."""
        self._workspace, self._of_units = workspace, of_units
        for name in ITEMS:
            actions[f"grade_{name}"].triggered.connect(lambda _, name=name: self._grade(name))
        for name, command in (("undo", Undo()), ("redo", Redo()), ("save", Save())):
            actions[name].triggered.connect(lambda _, command=command: workspace.do(command))
        actions["remove_site"].triggered.connect(lambda: self._remove(whole_source=False))
        actions["remove_source"].triggered.connect(lambda: self._remove(whole_source=True))
        actions["next_step"].triggered.connect(self._next_step)

    def _grade(self, name: str) -> None:
        self._workspace.do(Grade(name, next_grade(self._workspace.muscle.study, name)))

    def _remove(self, whole_source: bool) -> None:
        unit = self._workspace.selected
        if self._of_units() and unit and unit.id in self._workspace.muscle.study.parts:
            self._workspace.do(RemoveSite(unit.site, whole_source), "study")

    def _next_step(self) -> None:
        visit = self._workspace.examination.visit
        if not (test := visit.selected):
            return
        later = [other for other in visit.tests[visit.tests.index(test) + 1 :] if not other.blank]
        if test.step + 1 < len(test.steps):
            self._workspace.do(Select(test.id, test.step + 1))
        elif later:
            self._workspace.do(Select(later[0].id, 0))
        else:
            self._workspace.state.announce("That was the last step; J adds a test")
