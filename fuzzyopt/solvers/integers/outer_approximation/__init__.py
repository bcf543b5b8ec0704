"""Convex integer programs by outer approximation (Duran and Grossmann), in one tree (Quesada and Grossmann)."""
