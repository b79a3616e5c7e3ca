"""Averaging all that passes a level as one unit."""
