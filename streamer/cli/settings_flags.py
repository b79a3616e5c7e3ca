"""Flags and the TOML file, both made from the settings model."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from msgspec import inspect

from streamer.core.settings import Settings, SettingsError, described_fields
from streamer.outputs.mqtt.access import MqttAccess


def add_settings_flags(
    parser: argparse.ArgumentParser, only: tuple[str, ...] = (), unused: tuple[str, ...] = ()
) -> None:
    """Those `unused` by the command are still accepted, but hidden and warned of."""
    group = parser.add_argument_group("settings", argument_default=argparse.SUPPRESS)
    group.add_argument("--config", type=Path, metavar="FILE", help="TOML file; flags override it")
    for field in described_fields():
        if not only or field.name in only:
            text = f"{field.text} (default {field.default})" if field.default else field.text
            text = argparse.SUPPRESS if field.name in unused else text
            group.add_argument(field.flag, dest=field.name, help=text, **_reading(field.kind))
    parser.set_defaults(unused_settings=unused)


def unused_flags(arguments: argparse.Namespace) -> list[str]:
    given = set(getattr(arguments, "unused_settings", ())) & vars(arguments).keys()
    return [field.flag for field in described_fields() if field.name in given]


def _reading(kind: inspect.Type) -> dict[str, Any]:
    if isinstance(kind, inspect.UnionType):
        kind = kind.types[0]
    if isinstance(kind, inspect.BoolType):
        return {"action": argparse.BooleanOptionalAction}
    if isinstance(kind, inspect.LiteralType):
        by_name = {str(value): value for value in kind.values}
        choose: Callable[[str], object] = lambda text: by_name.get(text, text)  # noqa: E731
        return {"type": choose, "choices": kind.values}
    if isinstance(kind, inspect.FloatType):
        return {"type": float, "metavar": "X"}
    if isinstance(kind, inspect.IntType):
        return {"type": int, "metavar": "N"}
    return {"metavar": "NAME"}


def settings_from(arguments: argparse.Namespace, base: Settings | None = None) -> Settings:
    given = vars(arguments)
    flags = {name: given[name] for name in Settings.__struct_fields__ if name in given}
    if "config" not in given:
        return (base or Settings()).changed(**flags)
    path = arguments.config
    try:
        return (base or Settings()).changed(**_read_toml(path) | flags)
    except SettingsError as error:
        raise SettingsError(f"{path}: {error}") from None


def mqtt_access_from(arguments: argparse.Namespace) -> MqttAccess:
    return MqttAccess(
        arguments.mqtt_ca, arguments.mqtt_cert, arguments.mqtt_key, arguments.mqtt_password_file
    )


def _read_toml(path: Path) -> dict[str, Any]:
    from emg_drivers.stream import SourceError
    from streamer.exam.stored import read_toml  # both are too slow to import for --help

    try:
        values = read_toml(path, schema=1)
    except SourceError as error:
        raise SettingsError(str(error)) from None
    if unknown := [name for name in values if name not in Settings.__struct_fields__]:
        known = ", ".join(Settings.__struct_fields__)
        raise SettingsError(f"there is no setting {unknown[0]!r}; the settings are {known}")
    return values
