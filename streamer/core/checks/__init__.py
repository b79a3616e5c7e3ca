"""What is wrong with a signal: clipping, scale, polarity, and why it gave no units."""
