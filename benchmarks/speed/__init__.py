"""Latency, throughput and memory, each beside its baseline. Linux only."""
