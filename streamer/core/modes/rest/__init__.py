"""Spontaneous activity. docs/rest.md gives the rules."""
