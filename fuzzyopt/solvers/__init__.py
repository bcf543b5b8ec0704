"""Batches of scenarios in, optima out."""
