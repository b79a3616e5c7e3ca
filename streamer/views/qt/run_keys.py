"""The actions that steer the run: site, mode, recording, marks and saving."""

import itertools
from collections.abc import Callable
from pathlib import Path

from emg_drivers.stream import Mark
from streamer.core.cues import NewSite
from streamer.core.modes.table import MODES
from streamer.outputs.recording.journal import files_of
from streamer.outputs.result_files import OutputError
from streamer.runtime.commands import Record
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions

SAVE_FAILED = "save-failed"


class RunKeys:
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        self._actions, self._workspace = actions, workspace
        self._marks = itertools.count(1)
        for mode in MODES:
            actions[f"mode_{mode}"].triggered.connect(lambda _, mode=mode: self._set_mode(mode))
        actions["new_site"].triggered.connect(self._new_site)
        actions["record"].triggered.connect(self._switch_recording)
        actions["mark"].triggered.connect(self._mark)
        actions["save"].triggered.connect(lambda: self._save(workspace.examination.save))
        actions["next_muscle"].triggered.connect(self._next_muscle)

    def display(self) -> None:
        state, actions = self._workspace.state, self._actions
        for name in ("new_site", "record", "mark", "settings"):
            actions[name].setEnabled(state.running)
        for mode in MODES:
            actions[f"mode_{mode}"].setEnabled(state.running)
            actions[f"mode_{mode}"].setChecked(mode == state.mode.name)
        actions["record"].setChecked(state.recording is not None)

    def _set_mode(self, mode: str) -> None:
        if mode != self._workspace.state.mode.name:
            self._workspace.freeze(False)
            self._workspace.change("mode", mode=mode, trigger_uv=None, trigger_max_uv=None)

    def _new_site(self) -> None:
        self._workspace.freeze(False)
        self._workspace.link.send(NewSite())

    def _switch_recording(self) -> None:
        workspace = self._workspace
        stems = (workspace.examination.folder / f"recording_{n}" for n in itertools.count(1))
        free = (stem for stem in stems if not any(map(_exists, files_of(stem))))
        workspace.link.send(Record(None if workspace.state.recording else next(free)))
        workspace.examination.changed()

    def _mark(self) -> None:
        text = f"Mark {next(self._marks)}"
        self._workspace.link.send(Mark(text))
        self._workspace.edited(text)

    def _next_muscle(self) -> None:
        """The site's units must close first, or they would go on into the next study."""
        if self._workspace.state.running:
            self._workspace.at_next_site = lambda: self._save(
                self._workspace.examination.next_muscle
            )
            self._new_site()
        else:
            self._save(self._workspace.examination.next_muscle)

    def _save(self, save: Callable[[], list[Path]]) -> None:
        state = self._workspace.state
        try:
            reports = save()
        except OutputError as error:
            state.warn(SAVE_FAILED, f"NOT SAVED: {error}")
            return
        state.notices.pop(SAVE_FAILED, None)
        state.announce(f"Saved {', '.join(map(str, reports))}" if reports else "Nothing to save")


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:  # the recorder will say what is wrong with the folder
        return False
