"""Makes the included unit model and clouds from the public recordings.

python -m benchmarks.learning
"""

from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import msgspec
import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from streamer.exam import muscle as study
from streamer.exam.muscle.characterisation import FEATURES, PATTERNS, UnitModel, in_sds, weights_of
from streamer.exam.muscle.interference import fit_cloud
from streamer.exam.muscle.laboratory import build_reference
from streamer.exam.muscle.summary import summarise
from testkit.records import analysed, records, study_of

TRUTH = {"M": "myopathic", "C": "normal", "H": "normal", "A": "neurogenic", "N": "neurogenic"}
PENALTY = 0.005  # on the squared slopes
MODEL_CREDIT = (
    "Fitted to biceps recordings of 11 people by M. Nikolic, Rigshospitalet, Copenhagen, 2001 "
    "(EMGLAB set N2001)."
)
CLOUD_CREDIT = "healthy subjects of Messekher and others 2023, doi 10.17632/543xpjycj9.1, CC BY 4.0"
CLOUD_CAUTIONS = {
    "biceps": "It comes from one clinic's equipment. It does not find myopathy in this muscle: "
    "about 4 in 10 myopathic biceps lay above it too.",
    "deltoid": "It comes from one clinic's equipment, and misses over half of diseased muscles.",
}


def results_of(pattern):
    with ProcessPoolExecutor() as pool:
        return dict(zip(records(pattern), pool.map(analysed, records(pattern)), strict=True))


def n2001_studies():
    results = results_of("n2001/*/*.hea")
    return {
        folder.name: study_of("biceps", (results[r] for r in results if r.parent == folder))
        for folder in records("n2001/*")
    }


def controls_of(studies):
    return build_reference({n: s for n, s in studies.items() if n[0] == "C"}, "the controls")


def fit_model(studies):
    """Every group weighs the same, and within it every subject."""
    healthy, sizes = controls_of(studies).units, Counter(name[0] for name in studies)
    rows, weights, wanted = [], [], []
    for name, each in studies.items():
        units = summarise(each).counted
        rows.append(np.c_[np.ones(len(units)), in_sds(units, healthy)])
        weights.append(weights_of(units) / weights_of(units).sum() / sizes[name[0]] / len(sizes))
        wanted += [[pattern == TRUTH[name[0]] for pattern in PATTERNS]] * len(units)
    rows, wanted = np.vstack(rows), np.concatenate(weights)[:, None] * wanted

    def loss(flat):
        table = flat.reshape(-1, len(PATTERNS))
        return PENALTY * np.sum(table[1:] ** 2) - np.sum(wanted * log_softmax(rows @ table, axis=1))

    best = minimize(loss, np.zeros(rows.shape[1] * len(PATTERNS))).x
    intercepts, *slopes = best.reshape(-1, len(PATTERNS)).round(2).tolist()
    return UnitModel(1, MODEL_CREDIT, intercepts, dict(zip(FEATURES, slopes, strict=True)))


def cloud_of(muscle, results):
    healthy = study_of(muscle, results)
    name = f"{muscle}, {CLOUD_CREDIT}"
    cloud = fit_cloud(healthy.effort, name, CLOUD_CAUTIONS[muscle], *healthy.effort_bands_hz)
    rounded = {key: round(getattr(cloud, key), 4) for key in ("intercept", "slope", "sd")}
    return msgspec.structs.replace(cloud, **rounded)


def main():
    def write(name, value):
        path = Path(study.__file__).with_name(name)
        path.write_bytes(msgspec.json.format(msgspec.json.encode(value)) + b"\n")
        print(f"wrote {path}")

    healthy = {muscle: results_of(f"algiers/healthy/{muscle}/*.hea") for muscle in CLOUD_CAUTIONS}
    write("clouds.json", {muscle: cloud_of(muscle, r.values()) for muscle, r in healthy.items()})
    write("unit_model.json", fit_model(n2001_studies()))


if __name__ == "__main__":
    main()
