"""A cut is not called empty on the word of a local solver, nor an end unbounded because it is steep."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with, statuses


@pytest.mark.parametrize(
    ("row", "cost"),
    [
        (lambda p: pyo.ceil(p) <= -0.5, lambda p: p),
        (lambda p: abs(p - 0.3) >= 1.3, lambda p: p),
        (lambda p: p <= 0.5, lambda p: pyo.sqrt(-1 - p)),
    ],
)
def test_the_highest_feasible_level_is_found(row, cost):
    """Each model has a solution for p ≤ −1 alone."""
    m = model_with(p=(-2, 0, 1))
    m.n = pyo.Var(within=pyo.Binary)
    m.cost, m.row = pyo.Objective(expr=m.n + cost(m.p)), pyo.Constraint(expr=row(m.p))
    assert fo.sweep(m, [0], "cost").height == approx(0.5, abs=1e-3)


def test_a_steep_peak_is_not_unbounded():
    m = model_with(p=(-1, 0.3, 1))
    m.peak = pyo.Expression(expr=1 / (m.p**2 + 1e-24))
    assert "unbounded" not in statuses(fo.sweep(m, [0]), "peak")
