"""An hour of signal through a faulty line, the decoder, the recorder and the pipeline, unpaced."""

import argparse
import tempfile
import time
from pathlib import Path

from testkit.soak import soak


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=3600)
    duration_s, began = parser.parse_args().seconds, time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        destroyed, results, missing, memory_mb = soak(duration_s, Path(folder))
    health = results.health
    print(f"{duration_s} s of signal at {duration_s / (time.monotonic() - began):.0f}× real time")
    print(f"{destroyed} samples destroyed in {health.gaps} gaps")
    print(f"{health.lost_samples} reported lost, {missing} missing from the recording")
    print(f"{health.discharges} discharges, {len(results.units)} units")
    print(f"memory at each sixth of the run, MB: {memory_mb}")
    raise SystemExit(not destroyed == health.lost_samples == missing)


if __name__ == "__main__":
    main()
