"""What `run`, `open` and `study` share: the flags about a visit, and its settings."""

import argparse

from streamer.cli.settings_flags import settings_from
from streamer.core.settings import Settings, SettingsError, described_fields
from streamer.exam.anatomy import split_side
from streamer.exam.muscle.reference import Reference, load_reference
from streamer.exam.nerve.conduction import TEMPERATURES_C, Conduction
from streamer.exam.nerve.limits import load_limits
from streamer.exam.visit import DETAILS, MIXED, Visit
from streamer.views.terminal.console import print_warning

OF_A_STUDY = ("muscle", "side", "label", "notes")
OF_A_NERVE = ("nerve", "temperature")
DESCRIBING = (*DETAILS, *OF_A_STUDY, *OF_A_NERVE, "reference", "limits")


def describe(visit: Visit, arguments: argparse.Namespace) -> bool:
    """Give the visit and its parts at hand the flags' text. Returns whether there was any."""
    given = {name: text for name, text in vars(arguments).items() if text is not None}
    study, nerve = visit.at_hand()
    if "limits" in vars(arguments):
        describe_nerve(nerve, arguments)
        for other in visit.nerves if arguments.limits else []:
            other.limits = nerve.limits
    of_nerve = "nerve" in given or (study.empty and not nerve.empty)
    if of_nerve and "side" in given:
        nerve.side = given["side"] if "muscle" in given else given.pop("side")
    for described, names in ((visit, DETAILS), (study, OF_A_STUDY)):
        for name in given.keys() & names:
            setattr(described, name, given[name])
    return any(getattr(arguments, name, None) for name in DESCRIBING)


def describe_nerve(nerve: Conduction, arguments: argparse.Namespace) -> None:
    low, high = TEMPERATURES_C
    if arguments.temperature is not None and not low <= arguments.temperature <= high:
        raise SettingsError(f"--temperature must be from {low:g} to {high:g} °C")
    if arguments.nerve:
        nerve.nerve, side = split_side(arguments.nerve)
        if side and arguments.side not in (None, side):
            raise SettingsError("--nerve and --side name different sides")
        nerve.side = side or nerve.side
    nerve.temperature_c = arguments.temperature or nerve.temperature_c
    nerve.limits = load_limits(arguments.limits) if arguments.limits else nerve.limits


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
