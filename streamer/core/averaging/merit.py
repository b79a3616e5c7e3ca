"""The SWSA paper's figures of merit, as ratios. `span` is the potential's duration."""

import numpy as np

from streamer.core.timebase import Samples


def error_power(estimate: Samples, truth: Samples, span: slice) -> float:
    """NEP: the error's power over the estimate's."""
    return _power((estimate - truth)[span]) / _power(estimate[span])


def derivative_error_power(estimate: Samples, truth: Samples, span: slice) -> float:
    """NDEP: the same for the first differences, which shows raggedness."""
    return _power(np.diff((estimate - truth)[span])) / _power(np.diff(estimate[span]))


def baseline_power(estimate: Samples, span: slice) -> float:
    """NBP: the estimate's power outside the potential over its power inside."""
    return _power(np.delete(estimate, span)) / _power(estimate[span])


def _power(samples: Samples) -> float:
    return float(np.mean(samples**2))
