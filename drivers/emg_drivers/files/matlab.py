"""MATLAB's .mat up to version 7, through SciPy, which loads the whole file."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from emg_drivers.files.arrays import columns_of, signals_of
from emg_drivers.files.library import explained
from emg_drivers.files.signals import Signal, SignalRecording
from emg_drivers.files.units import s_per_unit
from emg_drivers.options import ReadOptions
from emg_drivers.stream import SourceError

SIGNATURE = rb"MATLAB 5\.0 MAT"
RATE_NAME = re.compile(r"(fs|sr|srate|sfreq|fsamp(le)?|rate|sampl(e|ing)(rate|freq(uency)?))(hz)?")

Variables = dict[str, Any]


def open_mat(path: Path, options: ReadOptions) -> SignalRecording:
    from scipy.io import loadmat  # slow to import

    with path.open("rb") as file, explained(path, "MATLAB"):
        variables = loadmat(file, simplify_cells=True)
        if {"datastart", "dataend"} <= variables.keys():  # all channels and blocks in one row
            raise SourceError(f"{path} is LabChart's MATLAB export; export it as text instead")
        signals = list(_signals(variables, "", None))
    if not signals:
        raise SourceError(
            f"{path} holds no vector or matrix of real numbers; save the signal as one, "
            "and not as a table, timetable or other object"
        )
    return SignalRecording(path, options, signals)


def _signals(variables: Variables, prefix: str, rate_hz: float | None) -> Iterator[Signal]:
    """A rate holds for its struct and those within it; labels and units for a lone array."""
    rate_hz = _rate_hz(variables) or rate_hz
    own = {name: value for name, value in variables.items() if not name.startswith("__")}
    tables = {n: c for n, v in own.items() if isinstance(v, np.ndarray) and (c := columns_of(v))}
    signals = signals_of(
        [
            (f"{prefix}{name}({number})" if len(columns) > 1 else prefix + name, column)
            for name, columns in tables.items()
            for number, column in enumerate(columns, start=1)
        ]
    )
    count = sum(not signal.is_counter for signal in signals)
    labels = iter(_texts(own, ("labels", "title"), count))
    units = iter(_texts(own, ("units", "unit"), count))
    for signal in signals:
        if not signal.is_counter:
            unit = next(units, "") if signal.dtype.kind == "f" else ""  # integers await a scale
            signal = replace(signal, name=next(labels, "") or signal.name, unit=unit)
        yield replace(signal, rate_hz=signal.rate_hz or rate_hz)
    for name, value in own.items():
        if isinstance(value, list) or (isinstance(value, np.ndarray) and value.dtype == object):
            value = {str(number): cell for number, cell in enumerate(value, start=1)}
        if isinstance(value, dict):
            yield from _signals(value, f"{prefix}{name}.", rate_hz)


def _rate_hz(variables: Variables) -> float | None:
    """None if variables disagree. `isi` is AcqKnowledge's, and `interval` Spike2's."""
    numbers = {n: v for n, v in variables.items() if isinstance(v, int | float) and v > 0}
    rates = [v for n, v in numbers.items() if RATE_NAME.fullmatch(n.lower().replace("_", ""))]
    if "isi" in numbers and (unit_s := s_per_unit(str(variables.get("isi_units")))):
        rates.append(1 / (numbers["isi"] * unit_s))
    if "interval" in numbers and "values" in variables:
        rates.append(1 / numbers["interval"])
    distinct = {float(f"{rate:.10g}") for rate in rates}
    return distinct.pop() if len(distinct) == 1 else None


def _texts(variables: Variables, names: tuple[str, ...], count: int) -> list[str]:
    """One for each signal, or none."""
    for name in names:
        texts = np.asarray(variables.get(name, ()), object).ravel().tolist()
        if len(texts) == count and all(isinstance(text, str) for text in texts):
            return [text.strip() for text in texts]
    return []
