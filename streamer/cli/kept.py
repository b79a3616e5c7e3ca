"""What `run`, `open` and `study` share: the flags about a visit, and its settings."""

import argparse

from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings, SettingsError, described_fields
from streamer.exam.muscle import Study
from streamer.exam.muscle.reference import Reference, load_reference
from streamer.exam.visit import DETAILS, MIXED, Visit
from streamer.views.terminal.console import print_warning

OF_A_STUDY = ("muscle", "side", "label", "notes")


def describe(visit: Visit, study: Study, arguments: argparse.Namespace) -> bool:
    """Give them the text of the flags. Returns whether there was any."""
    given = {name: text for name, text in vars(arguments).items() if text is not None}
    for described, names in ((visit, DETAILS), (study, OF_A_STUDY)):
        for name in given.keys() & names:
            setattr(described, name, given[name])
    return bool(given.keys() & {*DETAILS, *OF_A_STUDY, "reference"})


def reference_from(arguments: argparse.Namespace) -> Reference | None:
    return load_reference(arguments.reference) if arguments.reference else None


def refuse_to_mix(visit: Visit, simulated: bool, arguments: argparse.Namespace) -> None:
    if visit.would_mix(simulated) and not arguments.mix:
        raise SettingsError(f"{MIXED.lower()}; add --mix if you mean that")


def tell_of_kept(kept: Settings, arguments: argparse.Namespace) -> None:
    """Name each setting that comes from the saved work, and from no flag."""
    used, plain = settings_from(arguments, kept), settings_from(arguments)
    flags = [
        field.flag if value is True else f"{field.flag} {value}"
        for field in described_fields()
        if (value := getattr(used, field.name)) != getattr(plain, field.name)
    ]
    if flags:
        print_warning(f"as in the saved study: {', '.join(flags)}")
