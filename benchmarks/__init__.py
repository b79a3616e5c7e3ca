"""Run each as `python -m benchmarks.NAME`. They read STREAMER_DATA; see docs/figures.md."""
