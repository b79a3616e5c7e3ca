"""Needle EMG with known firings and waveforms, from a line-source model of the muscle."""

from streamer.simulation.nerve.source import Stimulated
from streamer.simulation.options import RESPONSES, parse_options
from streamer.simulation.recording import Simulation
from streamer.simulation.single_source import Spontaneous
from streamer.simulation.spontaneous import KINDS

__all__ = ["Simulation", "parse_simulation"]


def parse_simulation(text: str) -> Simulation:
    """The simulation for a text such as `sim:normal?seed=3`. Bad text raises `SourceError`."""
    options = parse_options(text)
    if options.muscle in KINDS:
        return Spontaneous(options)
    return Stimulated(options) if options.muscle in RESPONSES else Simulation(options)
