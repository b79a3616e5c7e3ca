"""Checking a whole chain by what comes back from it."""
