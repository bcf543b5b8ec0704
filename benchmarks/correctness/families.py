"""The families of models. A family and a seed name one model."""

from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.correctness.cross_terms import cross_terms
from benchmarks.correctness.degenerate import crowded_vertex, entropy, repeated_equalities, transport
from benchmarks.correctness.limits import near_pole, overloaded, runaway
from benchmarks.correctness.nonlinear import formulas, lot_size, wells
from benchmarks.correctness.nonsmooth import economies_of_scale, tariff
from benchmarks.correctness.penalties import big_m, overtime, squared_penalty
from benchmarks.correctness.plan_models import product_mix, stocking
from benchmarks.correctness.plan_problem import PlanProblem
from benchmarks.correctness.problem import Problem
from benchmarks.correctness.quadratic import quadratic
from benchmarks.correctness.tree_models import TreeProblem, random_model

Kinds = list[Callable[[np.random.Generator], Problem | PlanProblem | TreeProblem]]

_TIDY: dict[str, Kinds] = {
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
_STOCKS = ("nowhere", "plan", "nowhere", "plan", "recourse")
_UNTIDY: dict[str, Kinds] = {
    "cross-terms": [cross_terms],
    "penalty": [overtime, big_m, partial(overtime, paid=True), big_m, squared_penalty],
    "concave": [economies_of_scale],
    "condition": [partial(tariff, kind=kind) for kind in ("kink", "surcharge", "discount", "season")],
    "degenerate": [transport, repeated_equalities, entropy, crowded_vertex],
    "limits": [overloaded, runaway, overloaded, runaway, near_pole],
    "decide": [partial(product_mix, integer=integer) for integer in (False, True)],
    "decide-recourse": [partial(stocking, integers=where) for where in _STOCKS],
    "evaluate": [partial(product_mix, integer=integer, given=True) for integer in (False, True)],
    "evaluate-recourse": [partial(stocking, integers=where, given=True) for where in _STOCKS],
}
# A family's place is part of its models' seeds, so a new one goes last.
FAMILIES = _TIDY | _UNTIDY | {"trees": [random_model]}
GROUPS = {"tidy": list(_TIDY), "untidy": list(_UNTIDY), "all": [*_TIDY, *_UNTIDY]}


def problem_of(family: str, seed: int) -> Problem | PlanProblem | TreeProblem:
    kinds = FAMILIES[family]
    return kinds[seed % len(kinds)](np.random.default_rng([list(FAMILIES).index(family), seed]))
