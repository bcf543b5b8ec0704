"""What CasADi simplifies away is still a kink, or still a domain."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with, statuses


@pytest.mark.parametrize(
    "distance", [lambda u: pyo.sqrt(u**2), lambda u: (u * u) ** 0.5, lambda u: pyo.sqrt(256 * u**2) / 16]
)
def test_the_root_of_a_square_has_a_kink(distance):
    m = model_with(p=(1, 2, 6))
    m.x = pyo.Var(bounds=(0, 10), initialize=1)
    m.distance = pyo.Objective(expr=distance(m.x - m.p), sense=pyo.maximize)
    assert fo.sweep(m, [0], "distance")["distance"].support == approx((5, 9), abs=1e-4)


def test_a_plan_of_zero_does_not_hide_the_kink_of_a_distance():
    m = model_with(p=(0, 1, 4))
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 3))
    m.cost = pyo.Objective(expr=pyo.sqrt((m.p - 2) ** 2 + m.n**2))
    assert fo.evaluate(m, {"n": 0}).objective.support == approx((0, 2), abs=1e-6)


@pytest.mark.parametrize(
    ("term", "least"),
    [
        (lambda u: pyo.sqrt(u) ** 2, 4),
        (lambda u: (16 * pyo.sqrt(u)) ** 2, 4),
        (lambda u: pyo.sqrt(u) * pyo.sqrt(u), 4),
        (lambda u: (root := u**1.5) - root, 4),
        (lambda u: (arc := pyo.asin(u)) - arc, 3),
        (lambda u: pyo.Expr_if(pyo.sqrt(u) >= 9, 1, 0), 4),
        (lambda u: pyo.Expr_if(u >= -2, pyo.sqrt(u) ** 2, 1000), 4),
        (lambda u: pyo.Expr_if(u >= 0, pyo.sqrt(u) ** 2, 0), 0),
    ],
)
def test_a_domain_holds_where_its_operation_is_evaluated(term, least):
    m = model_with(price=(1, 2, 3))
    m.stock = pyo.Var(bounds=(0, 10), initialize=4.5)
    m.cost = pyo.Objective(expr=m.price * m.stock + term(m.stock - 4))
    decision = fo.decide(m, "most_possible")
    assert (decision.values["stock"], decision.score) == approx((least, 2 * least), abs=1e-5)


@pytest.mark.parametrize("term", [lambda n: n * (5 / n), lambda n: 1 / (1 / n + 1), lambda n: pyo.exp(pyo.log(n))])
def test_an_integer_does_not_land_on_a_pole(term):
    m = model_with(price=(1, 2, 3))
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 5))
    m.cost = pyo.Objective(expr=m.price * m.n + term(m.n))
    assert fo.decide(m).values == {"n": 1}


def test_an_expression_has_no_value_outside_its_domain_and_limits_nothing():
    m = model_with(p=(1, 5, 8))
    m.x = pyo.Var(bounds=(m.p, None))
    m.cost = pyo.Objective(expr=m.x)
    m.area = pyo.Expression(expr=math.pi * pyo.sqrt(m.x - 4) ** 2)
    result = fo.sweep(m, [0])
    assert result["cost"].support == approx((1, 8))
    assert result["area"].support == approx((0, 4 * math.pi), abs=1e-3)
    assert result.cuts.set_index("output").has_infeasible.to_dict() == {"cost": False, "x": False, "area": True}


def test_an_optimum_on_the_edge_of_a_domain_is_reached():
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var(bounds=(0, 10))
    m.cost = pyo.Objective(expr=m.x + (m.x - m.p) ** 1.5)
    result = fo.sweep(m, [0], "cost")
    assert (result["cost"].support, statuses(result, "cost")) == (approx((1, 3)), {"proved"})


def test_a_tiny_power_of_zero_is_zero():
    m = model_with(fee=(1, 2, 3))
    m.x = pyo.Var(bounds=(0, 10))
    m.cost = pyo.Objective(expr=m.fee * (1 + m.x**0.01) + m.x)
    assert fo.sweep(m, [0], "cost")["cost"].support == approx((1, 3))


def test_a_condition_whose_branches_share_a_term():
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var(bounds=(0, 5))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.p <= 2, m.x, m.x - 1))
    assert fo.sweep(m, [0], "cost")["cost"].support == approx((-1, 0))


def test_a_branch_that_is_never_taken_may_be_infinite():
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.x <= 4, m.x + m.p, 1 / (m.x - m.x)))
    assert fo.decide(m).score == approx(2)


def test_a_base_may_change_sign_under_a_whole_exponent():
    m = model_with(p=(0, 1, 1.5))
    m.n = pyo.Var(within=pyo.Integers, bounds=(1, 3))
    m.cost = pyo.Objective(expr=(m.p - 1.4) ** m.n)
    assert fo.decide(m, "worst_case").score == approx(0.1**3)
