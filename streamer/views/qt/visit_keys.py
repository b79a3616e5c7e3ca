"""The actions on the visit: grading, removing a site or a source, and saving."""

import contextlib

from streamer.exam.muscle.grading import ITEMS, grade_text, step_grade
from streamer.outputs.folders import OutputError
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions


class VisitKeys:
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        self._workspace = workspace
        for name in ITEMS:
            actions[f"grade_{name}"].triggered.connect(lambda _, name=name: self._grade(name))
        actions["remove_site"].triggered.connect(lambda: self._remove(whole_source=False))
        actions["remove_source"].triggered.connect(lambda: self._remove(whole_source=True))
        actions["save"].triggered.connect(self._save)

    def _grade(self, name: str) -> None:
        examination = self._workspace.examination
        step_grade(study := examination.study, name)
        grade = grade_text(study, name) or "not graded"
        self._workspace.edited(f"{ITEMS[name].title}: {grade} ({examination.visit.title(study)})")

    def _remove(self, whole_source: bool) -> None:
        workspace = self._workspace
        study, unit = workspace.examination.study, workspace.selected
        if workspace.shows_nerve or not unit or unit.id not in study.parts:
            return
        run = study.run_of(unit.site)
        numbers = [site.number for site in run.sites] if whole_source else [unit.site]
        if workspace.examination.open_site in numbers:
            way = "choose another source" if whole_source else "press R for a new site"
            workspace.refuse("study", f"that signal is still coming in; {way} first")
        elif whole_source:
            study.remove_run(run)
            workspace.edited(f"{run.file_name} removed; Z brings it back")
        else:
            study.remove_site(unit.site)
            workspace.edited(f"Site {unit.site} removed; Z brings it back")

    def _save(self) -> None:
        with contextlib.suppress(OutputError):  # it stands among the warnings until a save works
            report = self._workspace.examination.save()
            self._workspace.state.announce(f"Saved {report}" if report else "Nothing to save")
