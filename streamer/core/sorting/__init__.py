"""Separating motor units as they fire. docs/sorting.md gives the method."""
