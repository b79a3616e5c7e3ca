"""Storing work so that none is lost. See docs/files.md."""

from streamer.outputs.folders.access import (
    OutputError,
    cause_of,
    prepare_folder,
    refuse_to_overwrite,
)
from streamer.outputs.folders.claims import claim, is_claimed
from streamer.outputs.folders.earlier import protect_inputs, set_aside
from streamer.outputs.folders.elsewhere import rescue, write_or_rescue
from streamer.outputs.folders.names import CONDUCTION_FILES, RESULT_FILES, STUDY_FILES, VISIT_FILES
from streamer.outputs.folders.whole import replacing, sync_folder, write_file, write_set

__all__ = [
    "CONDUCTION_FILES",
    "RESULT_FILES",
    "STUDY_FILES",
    "VISIT_FILES",
    "OutputError",
    "cause_of",
    "claim",
    "is_claimed",
    "prepare_folder",
    "protect_inputs",
    "refuse_to_overwrite",
    "replacing",
    "rescue",
    "set_aside",
    "sync_folder",
    "write_file",
    "write_or_rescue",
    "write_set",
]
