"""Wire formats: bytes in, blocks out, and back. No I/O happens here."""
