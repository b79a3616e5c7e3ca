"""The averagers that the SWSA paper compares itself with. Each takes (N, samples) epochs."""

import numpy as np

from streamer.core.timebase import Samples

CLOSEST = 5


def ensemble(epochs: Samples) -> Samples:
    return epochs.mean(axis=0)


def median(epochs: Samples) -> Samples:
    return np.median(epochs, axis=0)


def five_closest(epochs: Samples) -> Samples:
    """The mean of the tightest group made of one epoch and its four nearest neighbours."""
    centred = epochs - epochs.mean(axis=0)
    products = centred @ centred.T
    power = np.diag(products)
    distance = np.sqrt(np.maximum(0, power[:, None] + power - 2 * products))
    groups = np.argsort(distance, axis=1, kind="stable")[:, :CLOSEST]
    spread = distance[groups[:, :, None], groups[:, None, :]].sum(axis=(1, 2))
    return epochs[groups[np.argmin(spread)]].mean(axis=0)
