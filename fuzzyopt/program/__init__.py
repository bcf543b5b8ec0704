"""A Pyomo model compiled once into a numeric program in (x, p), and what its structure shows."""
