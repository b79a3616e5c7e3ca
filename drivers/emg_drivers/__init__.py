"""Samples from devices and files. Nothing here knows of motor units."""

from emg_drivers.stream import Block, SourceError, StreamInfo

__all__ = ["Block", "SourceError", "StreamInfo"]
