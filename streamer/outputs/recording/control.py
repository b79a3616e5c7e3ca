"""Starting and ending recordings during a run. A failure ends the recording, never the run."""

import threading
from collections.abc import Callable
from pathlib import Path

from emg_drivers.stream import Block, Mark, Notice, StreamInfo
from streamer.core.cues import ChangeSettings, NewSite
from streamer.core.settings import Settings
from streamer.events import Event, RecordingState
from streamer.outputs.recording.recorder import Recorder, check_stem
from streamer.outputs.result_files import OutputError

RECORDING_FAILED = "recording-failed"


class RecordingControl:
    """`tell` may be called from any thread."""

    def __init__(self, tell: Callable[[Event], None]) -> None:
        self._tell = tell
        self._recorder: Recorder | None = None
        self._closing: list[threading.Thread] = []

    def start(self, stem: Path, source: StreamInfo, settings: Settings, origin: int) -> None:
        try:
            check_stem(stem)
        except OutputError as error:
            self._failed(str(error))
            return
        self._recorder = Recorder(stem, source, settings, self._failed, origin)
        self._tell(RecordingState(str(stem), origin / source.rate_hz))

    def add(self, block: Block) -> None:
        if self._recorder:
            self._recorder.add(block)

    def note(self, item: ChangeSettings | NewSite | Mark | Notice) -> None:
        if self._recorder:
            self._recorder.note(item)

    def stop(self) -> None:
        if self._recorder:
            self._closing.append(threading.Thread(target=self._recorder.close))
            self._closing[-1].start()
            self._recorder = None
            self._tell(RecordingState(None))

    def wait(self) -> None:
        """Until all that was stopped is on disk."""
        while self._closing:
            self._closing.pop().join()

    def _failed(self, cause: str) -> None:
        message = f"RECORDING HAS STOPPED: {cause}. What was written is kept, and the run goes on."
        self._tell(Notice(RECORDING_FAILED, message))
        self._tell(RecordingState(None))
