"""Benchmarks of correctness and speed. Run them from a checkout."""
