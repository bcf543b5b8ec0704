import pyomo.environ as pyo
import pytest

import fuzzyopt as fo


def test_an_unbounded_integer_times_a_binary_is_solved():
    m = pyo.ConcreteModel()
    m.room = fo.FuzzyParam(initialize=fo.Triangular(11.5, 14, 17.5))
    m.crates, m.open = pyo.Var(within=pyo.NonNegativeIntegers), pyo.Var(within=pyo.Binary)
    m.fits = pyo.Constraint(expr=m.crates * m.open <= m.room)
    m.profit = pyo.Objective(expr=3 * m.crates * m.open - 2 * m.open, sense=pyo.maximize)
    assert fo.sweep(m, [0, 1], ["profit"])["profit"].support == pytest.approx((3 * 11 - 2, 3 * 17 - 2))
