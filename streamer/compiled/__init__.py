"""The code that runs for each sample, in Cython. It is built once for each instruction set."""

import os
from pathlib import Path

INSTRUCTIONS = os.environ.get("STREAMER_INSTRUCTIONS", "avx2")
__path__.insert(0, str(Path(__file__).with_name(INSTRUCTIONS)))
