"""One nerve: its sweeps by stimulation point, and the velocities between the points."""
