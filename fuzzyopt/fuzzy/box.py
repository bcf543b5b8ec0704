"""The box under its earlier name."""

from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet as FuzzyBox

__all__ = ["FuzzyBox"]
