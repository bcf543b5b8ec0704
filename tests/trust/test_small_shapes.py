"""Models with just one of something solve like any other."""

import pyomo.environ as pyo
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with


def test_one_fuzzy_row_whose_slope_has_no_fixed_sign():
    m = model_with(rate=(3.6, 4, 4.4), hours=(9, 10, 11))
    m.x = pyo.Var()
    m.time = pyo.Constraint(expr=m.x / m.rate <= m.hours)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert fo.decide(m).values == approx({"x": 3.6 * 9})
