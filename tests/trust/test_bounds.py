"""A proof rests on a bound that no feasible point beats."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with
from tests.trust.samples import support


def test_a_cost_that_arises_only_at_low_levels_does_not_hide_the_best_plan():
    # Without the flat rate the worse end is 10·max(0, 4 − 20α), whose integral is 4, and the better end is 0.
    m = model_with(use=(80, 100, 120))
    m.flat_rate, m.excess = pyo.Var(within=pyo.Binary), pyo.Var(bounds=(0, None))
    m.allowance = pyo.Constraint(expr=m.excess >= m.use - 116 - 100 * m.flat_rate)
    m.cost = pyo.Objective(expr=2.25 * m.flat_rate + 10 * m.excess)
    decision = fo.decide(m, recourse=["excess"])
    assert (decision.values, decision.score) == ({"flat_rate": 0}, approx(2))
    metered = fo.evaluate(m, {"flat_rate": 0}, recourse=["excess"])
    assert metered.objective.defuzzify("signed_distance") == approx(2, rel=1e-5)


@pytest.mark.parametrize("constant", [0, 1e7])
def test_certifying_finds_a_narrow_well_whatever_constant_the_objective_has(constant):
    m = model_with(price=(0.9, 1, 1.1))
    m.x = pyo.Var(bounds=(0, 100))
    m.cost = pyo.Objective(expr=constant + m.price * (0.01 * m.x - 5 * pyo.exp(-(((m.x - 61.7) / 0.03) ** 2))))
    assert support(m, "x", certify=True, time_limit=5) == approx((61.7, 61.7))
