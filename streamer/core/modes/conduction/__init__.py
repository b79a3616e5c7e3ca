"""Stimulated responses. docs/conduction.md gives the method."""
