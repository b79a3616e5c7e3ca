"""Builds streamer/compiled. It is part of the source, and not of the wheel."""
