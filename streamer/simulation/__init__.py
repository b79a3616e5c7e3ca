"""Needle EMG with known firings and waveforms, from a line-source model of the muscle."""

from streamer.simulation.options import parse_options
from streamer.simulation.recording import Simulation

__all__ = ["Simulation", "parse_simulation"]


def parse_simulation(text: str) -> Simulation:
    """The simulation for a text such as `sim:normal?seed=3`. Bad text raises `SourceError`."""
    return Simulation(parse_options(text))
