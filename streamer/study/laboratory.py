"""Building a laboratory's own reference from its healthy studies."""

import numpy as np

from streamer.core.settings import SettingsError
from streamer.study.finding import SIZES, on_reference_scale
from streamer.study.model import Study
from streamer.study.reference import Reference, Spread
from streamer.study.summary import MEASURES, NEEDED_UNITS, summarise, values_of

LEAST_STUDIES = 3
SOUND_STUDIES = 20


def build_reference(studies: dict[str, Study], name: str, muscle: str | None = None) -> Reference:
    """`studies` is by file name, for the errors."""
    if len(studies) < LEAST_STUDIES:
        raise SettingsError(f"a reference needs at least {LEAST_STUDIES} different healthy studies")
    named = {
        " ".join(text.casefold().split())
        for text in (muscle, *(s.muscle for s in studies.values()))
        if text
    }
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
    if not np.ptp(means["amplitude_uv"]):
        raise SettingsError("the studies are all the same; give studies of different people")
    units = [unit for summary in summaries.values() for unit in summary.counted]
    few = f"It rests on only {len(studies)} studies, so its limits are uncertain. "
    return Reference(
        name=name,
        muscle=next(iter(named), ""),
        studies=len(studies),
        caution=few * (len(studies) < SOUND_STUDIES)
        + "It holds for the same equipment and settings.",
        means={key: _spread(values) for key, values in means.items() if np.ptp(values)},
        units={key: _spread(on_reference_scale(key, values_of(units, key))) for key in SIZES},
        effort=[point for study in studies.values() for point in study.effort],
    )


def _spread(values: np.typing.ArrayLike) -> Spread:
    values = np.asarray(values, np.float64)
    return Spread(float(values.mean()), float(values.std(ddof=1)))
