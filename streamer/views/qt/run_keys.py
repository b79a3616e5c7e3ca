"""The actions that steer the run: site, mode, recording and marks."""

import itertools

from emg_drivers.stream import Mark
from streamer.core.cues import NewSite
from streamer.core.modes.table import MODES
from streamer.runtime.commands import Record
from streamer.runtime.naming import free_stem
from streamer.views.model.workspace import Workspace
from streamer.views.qt.actions import Actions


class RunKeys:
    def __init__(self, actions: Actions, workspace: Workspace) -> None:
        self._actions, self._workspace = actions, workspace
        self._marks = itertools.count(1)
        for mode in MODES:
            actions[f"mode_{mode}"].triggered.connect(lambda _, mode=mode: self._set_mode(mode))
        actions["new_site"].triggered.connect(self._new_site)
        actions["record"].triggered.connect(self._switch_recording)
        actions["mark"].triggered.connect(self._mark)

    def display(self) -> None:
        state, actions = self._workspace.state, self._actions
        for name in ("new_site", "record", "mark", "settings"):
            actions[name].setEnabled(state.running)
        for mode in MODES:
            actions[f"mode_{mode}"].setEnabled(state.running)
            actions[f"mode_{mode}"].setChecked(mode == state.mode.name)
        actions["record"].setChecked(state.recording is not None)

    def _set_mode(self, mode: str) -> None:
        if mode != self._workspace.examination.settings.active_mode.name:
            self._workspace.freeze(False)
            self._workspace.change("mode", mode=mode, trigger_uv=None, trigger_max_uv=None)

    def _new_site(self) -> None:
        self._workspace.freeze(False)
        self._workspace.do(NewSite())

    def _switch_recording(self) -> None:
        workspace = self._workspace
        stem = None if workspace.state.recording else free_stem(workspace.folder)
        workspace.do(Record(stem))

    def _mark(self) -> None:
        text = f"Mark {next(self._marks)}"
        self._workspace.do(Mark(text))
        self._workspace.state.announce(text)
