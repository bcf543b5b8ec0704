import pyomo.environ as pyo
import pytest

import fuzzyopt as fo


def test_a_model_of_one_binary_is_scaled():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.Binary)
    m.cost = pyo.Objective(expr=10 * (11 * m.x + 11 * (1 - m.x)))
    assert fo.decide(m).score == pytest.approx(110)
