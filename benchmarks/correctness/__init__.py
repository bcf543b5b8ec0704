"""Seeded small models, swept and compared with brute force: `python -m benchmarks.correctness`."""
