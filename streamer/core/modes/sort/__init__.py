"""Telling motor units apart. Start at `detector.py`."""
