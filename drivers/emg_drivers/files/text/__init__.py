"""Text tables: continuous signals, and sweeps."""
