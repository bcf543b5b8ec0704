"""Seeded small models, plain and in disguise, against brute force: `python -m benchmarks.correctness`."""
