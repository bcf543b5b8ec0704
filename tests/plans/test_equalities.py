"""Fuzzy equalities that a fixed plan can meet, by cancelling their parameters."""

import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.plans.ranking import model_of, plan_of


def shares(unit=1.0):
    """The cheap source gives at most half of the highest demand. The demand's signed distance is 102.5."""
    demand = fo.Triangular(80 * unit, 100 * unit, 130 * unit)
    m = model_of([demand], [(0, 1)] * 2, lambda x, p: p[0] * (2 * x[0] + 3 * x[1]) / unit)
    m.meet = pyo.Constraint(expr=m.p[0] * m.x[0] + m.p[0] * m.x[1] == m.p[0])
    m.cheap = pyo.Constraint(expr=m.p[0] * m.x[0] <= 65 * unit)
    return m


@pytest.mark.parametrize("unit", [1e-6, 1, 1e7])
def test_shares_meet_any_demand(unit):
    decision = fo.decide(m := shares(unit))
    assert (decision.score, decision.status, list(decision.multipliers)) == (approx(256.25), "optimal", ["cheap"])
    assert any("'meet'" in note for note in decision.notes)
    assert fo.evaluate(m, decision).violations == {}


def test_a_compromise_and_a_nonlinear_cost_keep_it_too():
    m = shares()
    fo.soften(m.cheap, 26)
    assert plan_of(fo.compromise(m, "max_min")) == approx([0.6, 0.4])
    m.cost.expr = m.p[0] * (3 * m.x[0] ** 2 + m.x[1] ** 2)
    assert plan_of(fo.decide(m)) == approx([0.25, 0.75])


def test_other_limits_that_stand_in_its_way_are_a_conflict():
    m = shares()
    m.dear = pyo.Constraint(expr=m.x[1] <= 0.25)
    with pytest.raises(fo.InfeasibleError, match="'meet'"):
        fo.decide(m)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda x, d: d * x == 50, "no fixed decision can meet it"),
        (lambda x, d: 200 * x == d, "no fixed decision can meet it"),
        (lambda x, d: x * abs(d - 90) == 5, "not linearly"),
        (lambda x, d: x * (d - 100) ** 2 == 0, "not linearly"),
    ],
)
def test_an_equality_that_cannot_be_matched_is_refused(rule, message):
    m = shares()
    m.meet.set_value(rule(m.x[0], m.p[0]))
    with pytest.raises(fo.ModelError, match=f"'meet'.*{message}"):
        fo.decide(m)
