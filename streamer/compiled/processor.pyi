def instruction_sets() -> list[str]:
    """Those that this processor can run, with the fastest first."""
