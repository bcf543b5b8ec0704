"""A plan is checked on the user's own expressions, to the error that its values may have and no further."""

import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunction

from fuzzyopt.modelling.auditing import audit
from tests.cuts.checking import model_with

UNITS = {"x": 1.0, "n": 1.0, "p": 1.0}


@pytest.fixture
def m():
    m = model_with(p=(1, 2, 3))
    m.x, m.n = pyo.Var(bounds=(-5, 5), initialize=1), pyo.Var(within=pyo.Integers)
    m.cost = pyo.Objective(expr=m.p * m.x)
    return m


@pytest.mark.parametrize(
    ("row", "good", "bad"),
    [
        (lambda m: 0.1**m.n <= 2e-12, (0, 12), (0, 11)),
        (lambda m: 1e-15 * m.x <= 1e-15 * m.p, (2 + 1e-9, 0), (2.001, 0)),
        (lambda m: m.x <= 1e9 * m.n, (1e-12, 0), (1e-3, 0)),
        (lambda m: 0.1 * m.n == 0.3, (0, 3), (0, 4)),
        (lambda m: pyo.sqrt(m.x - 4) ** 2 <= 9, (4 - 1e-12, 0), (3, 0)),
        (lambda m: (m.x - 4) ** 0.3 <= 9, (4, 0), (3, 0)),
        (lambda m: m.x * pyo.log(m.x) <= 0, (0, 0), (-1, 0)),
        (lambda m: m.n * (5 / m.n) <= 9, (0, 1), (0, 0)),
        (lambda m: pyo.Expr_if(m.x >= 1, pyo.log(m.x), 9 * m.n) <= 1, (-1, 0), (-1, 1)),
        (lambda m: pyo.Expr_if(m.x >= 1, 0, 9) <= 1, (1 - 1e-12, 0), (0.99, 0)),
    ],
)
def test_a_row_passes_within_rounding_and_fails_beyond(m, row, good, bad):
    m.row = pyo.Constraint(expr=row(m))
    assert audit(m, {"x": good[0], "n": good[1], "p": 2}, UNITS) == ""
    assert "'row'" in audit(m, {"x": bad[0], "n": bad[1], "p": 2}, UNITS)
    assert audit(m, {"x": bad[0], "n": bad[1], "p": 2}, UNITS, excused={"row"}) == ""
    assert (m.x.value, m.n.value) == (1, None)


def test_the_cost_and_the_bounds_are_checked(m):
    assert audit(m, {"x": 2, "p": 3}, UNITS, cost=(2, 6)) == ""
    assert "'cost'" in audit(m, {"x": 2, "p": 3}, UNITS, cost=(2, 5.9))
    assert "'x.ub'" in audit(m, {"x": 6, "p": 3}, UNITS)


def test_only_the_chosen_branch_of_a_disjunction_must_hold(m):
    m.either = Disjunction(expr=[[m.x <= 0], [m.x >= 2]])
    low, high = (disjunct.binary_indicator_var.name for disjunct in m.either.disjuncts)
    assert audit(m, {"x": 3, low: 0, high: 1}, UNITS) == ""
    assert "either_disjuncts[0]" in audit(m, {"x": 3, low: 1, high: 0}, UNITS)


def test_a_special_ordered_set_is_checked(m):
    m.y = pyo.Var([1, 2, 3])
    m.neighbours = pyo.SOSConstraint(var=m.y, sos=2)
    assert audit(m, {"y[1]": 1, "y[2]": 1, "y[3]": 0}, {}) == ""
    assert "'neighbours'" in audit(m, {"y[1]": 1, "y[2]": 0, "y[3]": 1}, {})
