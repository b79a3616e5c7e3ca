"""From the epochs of one unit to its waveform."""
