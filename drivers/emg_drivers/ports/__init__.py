"""Serial ports and sound cards, and the emulator that stands in for a device."""
