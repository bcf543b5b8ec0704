"""Marking a Pyomo model: fuzzy parameters, soft constraints and data schemas."""
