"""From raw counts to a clean signal at 20 kHz. Every stage is causal and carries its state."""
