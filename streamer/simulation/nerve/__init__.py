"""A stimulated nerve, as the sum of its axons. `study.simulate_study` gives sweeps and truth."""
