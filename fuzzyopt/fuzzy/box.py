"""The box under its earlier name."""

from fuzzyopt.uncertainty.box import Box as FuzzyBox

__all__ = ["FuzzyBox"]
