"""Building a laboratory's own reference from its healthy studies."""

import numpy as np

from streamer.core.conditions import Conditions
from streamer.core.settings import SettingsError
from streamer.exam.catalogue import muscle_key
from streamer.exam.muscle.characterisation import FEATURES, features_of
from streamer.exam.muscle.finding import NEEDED_UNITS
from streamer.exam.muscle.reference import Equipment, Reference, Spread
from streamer.exam.muscle.rules import SIZES, on_reference_scale
from streamer.exam.muscle.study import Study
from streamer.exam.muscle.summary import MEASURES, Summary, summarise, values_of

LEAST_STUDIES = 3
SOUND_STUDIES = 20


def build_reference(studies: dict[str, Study], name: str, muscle: str | None = None) -> Reference:
    """`studies` is by file name, for the errors."""
    if len(studies) < LEAST_STUDIES:
        raise SettingsError(f"a reference needs at least {LEAST_STUDIES} different healthy studies")
    named = {muscle_key(text or "") for text in (muscle, *(s.muscle for s in studies.values()))}
    named -= {""}
    if len(named) > 1:
        raise SettingsError(f"a reference is for one muscle, not for {' and '.join(sorted(named))}")
    summaries = {path: summarise(study) for path, study in studies.items()}
    for path, summary in summaries.items():
        if len(summary.counted) < NEEDED_UNITS:
            raise SettingsError(
                f"{path} has {len(summary.counted)} of {NEEDED_UNITS} units; leave it out"
            )
    means = {key: [summary.mean[key] for summary in summaries.values()] for key in MEASURES}
    means["wavelet_index"] = [summary.wavelet_index or 0.0 for summary in summaries.values()]
    if len(set(means["amplitude_uv"])) < len(studies):
        raise SettingsError("two of the studies are the same; give studies of different people")
    units = [unit for summary in summaries.values() for unit in summary.counted]
    columns = {key: on_reference_scale(key, values_of(units, key)) for key in SIZES}
    columns |= {key: c[~np.isnan(c)] for key, c in zip(FEATURES, features_of(units).T, strict=True)}
    runs = [run for study in studies.values() for run in study.runs]
    first, *others = dict.fromkeys(map(Equipment.of, runs))
    if odd := [other for other in others if not other.is_like(first)]:
        raise SettingsError(f"a reference is for one rig, but signals were {first} and {odd[0]}")
    few = f"It rests on only {len(studies)} studies, so its limits are uncertain. "
    return Reference(
        name=name,
        muscle=next(iter(named), ""),
        studies=len(studies),
        caution=few * (len(studies) < SOUND_STUDIES)
        + "It holds for the same equipment and settings.",
        means={key: _spread(values) for key, values in means.items() if np.ptp(values)},
        units={key: _spread(column) for key, column in columns.items() if len(set(column)) > 1},
        effort=[point for study in studies.values() for point in study.effort],
        conditions=_shared_conditions(studies, summaries),
        equipment=[first],
    )


def _shared_conditions(studies: dict[str, Study], summaries: dict[str, Summary]) -> Conditions:
    found = [
        (path, studies[path].conditions_of(unit))
        for path, summary in summaries.items()
        for unit in summary.counted
    ]
    first_path, first = found[0]
    for path, conditions in found:
        if differences := conditions.differences(first):
            raise SettingsError(
                f"{path} has units that were not measured as in {first_path}: {differences[0]}; "
                "analyse the recordings again with the same settings"
            )
    return first


def _spread(values: np.typing.ArrayLike) -> Spread:
    values = np.asarray(values, np.float64)
    return Spread(float(values.mean()), float(values.std(ddof=1)))
