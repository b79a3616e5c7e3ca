"""A run as text: a live screen, log lines, and the closing tables."""
