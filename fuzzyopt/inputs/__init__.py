"""Instances, tables and model files in."""
