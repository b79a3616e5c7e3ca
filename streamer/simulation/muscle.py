"""The anatomy of the three muscles, and the fibres that a motor unit has in each."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamer.core.timebase import Samples
from streamer.simulation.fibre import Fibres

Places = NDArray[np.complex128]  # x + iy in mm, across the fibres

HALF_LENGTH_MM = 60.0  # from the end-plate zone to each tendon, as in a biceps
TENDON_SD_MM = 5.0
DIAMETER_LIMITS_UM = (15.0, 110.0)  # a thinner fibre's potential would outlast the epoch
END_PLATE_MM = (16.0, 26.0)  # from the needle: gives the 4 to 7 ms initial phase of real units
NEAREST_FIBRE_MM = (0.2, 0.4)  # a near unit has a fibre this close, so its edge is sharp
UNIT_DIAMETER_SPREAD = 0.12  # SD of a unit's mean over the muscle's; 55 ± 9 µm in all if normal
DISTANT_GAP_MM = (1.5, 5.0)  # from the needle to the edge of a distant unit's territory
DISTANT_FIBRES = 24  # from afar these few stand for all, which keeps start-up short


@dataclass(frozen=True)
class Muscle:
    """Values are for the first unit recruited; later units have more fibres."""

    fibres: int = 105
    territory_radius_mm: float = 4.0
    diameter_um: float = 55.0
    diameter_sd_um: float = 6.0
    """Within a unit."""
    end_plate_sd_mm: float = 1.5
    delay_sd_ms: float = 0.1
    """The spread of conduction times in the nerve's last branches."""
    jitter_us: float = 20.0
    """The SD of one end-plate's delay from discharge to discharge."""
    clearance_mm: float = 0.2
    """No fibre comes closer to the core. It bounds the share of a single fibre."""
    recruitment: float = 1.0
    """Active units at a given effort, relative to a normal muscle."""
    rate_gain: float = 1.0
    """The rise of firing rate with effort, relative to a normal muscle."""


MUSCLES = {
    "normal": Muscle(),
    # Fibres are lost and the rest vary in size. Weak units are recruited early.
    "myopathic": Muscle(
        fibres=60, diameter_um=44, diameter_sd_um=13, jitter_us=25, recruitment=1.5
    ),
    # Few units survive, and fire fast. They adopt fibres through slow, unsteady sprouts.
    "neurogenic": Muscle(
        fibres=360,
        diameter_um=58,
        diameter_sd_um=9,
        end_plate_sd_mm=2.5,
        delay_sd_ms=0.4,
        jitter_us=80,
        recruitment=0.6,
        rate_gain=2.5,
    ),
}


def near_fibres(muscle: Muscle, size: float, rng: np.random.Generator) -> Fibres:
    """A unit whose territory holds the needle. `size` scales the number of fibres."""
    radius_mm = muscle.territory_radius_mm * size**0.25  # size adds area and density alike
    centre = _in_disc(0.7 * radius_mm, 1, rng)
    places = centre + _in_disc(radius_mm, round(muscle.fibres * size), rng)
    places[0] = rng.uniform(*NEAREST_FIBRE_MM)
    x_mm = np.copysign(np.maximum(abs(places.real), muscle.clearance_mm), places.real)
    fibres = _fibres_at(x_mm + 1j * places.imag, muscle, rng)
    # Were the nearest fibre a wasted one, a labelled unit could be lost in the noise.
    fibres.diameter_um[0] = max(fibres.diameter_um[0], muscle.diameter_um)
    return fibres


def distant_fibres(muscle: Muscle, size: float, rng: np.random.Generator) -> tuple[Fibres, float]:
    """A sample of a unit that lies clear of the needle, and how many fibres each stands for."""
    distance_mm = muscle.territory_radius_mm + rng.uniform(*DISTANT_GAP_MM)
    centre = distance_mm * np.exp(-1j * rng.uniform(0, np.pi))  # below the shaft
    places = centre + _in_disc(muscle.territory_radius_mm, DISTANT_FIBRES, rng)
    return _fibres_at(places, muscle, rng), muscle.fibres * size / DISTANT_FIBRES


def _in_disc(radius_mm: float, count: int, rng: np.random.Generator) -> Places:
    return radius_mm * np.sqrt(rng.random(count)) * np.exp(2j * np.pi * rng.random(count))


def _fibres_at(places: Places, muscle: Muscle, rng: np.random.Generator) -> Fibres:
    def spread(mean: float, sd: float) -> Samples:
        return rng.normal(mean, sd, len(places))

    zone_mm = -rng.uniform(*END_PLATE_MM)
    diameter_um = muscle.diameter_um * rng.normal(1, UNIT_DIAMETER_SPREAD)
    return Fibres(
        x_mm=places.real,
        y_mm=places.imag,
        diameter_um=spread(diameter_um, muscle.diameter_sd_um).clip(*DIAMETER_LIMITS_UM),
        end_plate_mm=spread(zone_mm, muscle.end_plate_sd_mm),
        tendons_mm=(
            spread(zone_mm - HALF_LENGTH_MM, TENDON_SD_MM),
            spread(zone_mm + HALF_LENGTH_MM, TENDON_SD_MM),
        ),
        delay_ms=spread(0, muscle.delay_sd_ms),
    )
