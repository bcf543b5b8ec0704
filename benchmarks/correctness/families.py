"""The five families of models. A family and a seed name one model."""

from collections.abc import Callable

import numpy as np

from benchmarks.correctness.nonlinear import formulas, lot_size, wells
from benchmarks.correctness.problem import Problem
from benchmarks.correctness.quadratic import quadratic

FAMILIES: dict[str, list[Callable[[np.random.Generator], Problem]]] = {
    "linear": [lambda random: quadratic(random, "none")],
    "convex": [lambda random: quadratic(random, "convex")],
    "nonconvex": [wells, lambda random: quadratic(random, "indefinite")],
    "integer": [
        lot_size,
        lambda random: quadratic(random, "none", integer=True),
        lambda random: quadratic(random, "convex", integer=True),
    ],
    "formula": [formulas],
}


def problem_of(family: str, seed: int) -> Problem:
    kinds = FAMILIES[family]
    return kinds[seed % len(kinds)](np.random.default_rng([list(FAMILIES).index(family), seed]))
