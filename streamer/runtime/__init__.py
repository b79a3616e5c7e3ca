"""Around the core: opening sources, running live or offline, and the outputs."""
