"""The signal processing. Samples go in and events come out: no I/O, clock or thread."""
