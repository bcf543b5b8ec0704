"""Each argument proves a model that meets its assumptions, and declines one that differs in a single assumption."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from fuzzyopt.results.claims import KIND, Argument, Claim
from tests.cuts.checking import model_with


def program(cost, row=None, domain=pyo.Reals, p=(1, 2, 4)):
    m = model_with(p=p)
    m.x = pyo.Var(within=domain, bounds=(0, 10))
    m.cost = pyo.Objective(expr=cost(m.x, m.p))
    if row:
        m.row = pyo.Constraint(expr=row(m.x, m.p))
    return m


def end_of(model, side, output="cost", alpha=0, **options):
    """The value, status and argument of one end."""
    result = fo.sweep(model, alphas=[alpha], outputs=[output], **options)
    return result.cuts[side][0], result.cuts[f"{side}_status"][0], result.bounds[f"{side}_argument"][0]


def test_a_monotone_cost_is_proved_at_its_corner():
    assert end_of(program(lambda x, p: p * x, lambda x, p: x >= p), "upper") == (approx(16), "proved", "monotone")


@pytest.mark.parametrize(
    ("model", "upper"),
    [
        (program(lambda x, p: (6 - p) * x, lambda x, p: x >= p), 9),
        (program(lambda x, p: x + pyo.Expr_if(p <= 3, p, p - 2)), 3),
        (program(lambda x, p: x, lambda x, p: x >= 3 * p), 10),
    ],
    ids=["the cost and a row disagree", "a step against the slope", "the corner is infeasible"],
)
def test_monotony_declines(model, upper):
    value, _, argument = end_of(model, "upper")
    assert value == approx(upper) and argument != "monotone"


def test_joint_convexity_proves_both_ends():
    m = program(lambda x, p: (x - p) ** 2 + (x - 2) ** 2 + 1)
    assert end_of(m, "lower") == (approx(1), "proved", "joint_convex")
    assert end_of(m, "upper") == (approx(3), "proved", "convex_corners")


def test_convexity_in_the_variables_alone_is_not_enough():
    m = program(lambda x, p: (x - p) ** 2 - (p - 2.5) ** 2)
    assert end_of(m, "upper") == (approx(0, abs=1e-9), "attained", "")
    assert end_of(m, "lower") == (approx(-2.25), "attained", "")


def test_the_worst_case_of_an_integer_program_need_not_be_a_corner():
    value, status, _ = end_of(program(lambda x, p: (x - p) ** 2, domain=pyo.Integers), "upper")
    assert (value, status) == (approx(0.25), "attained")


def test_a_decision_at_its_bound_is_proved_and_one_short_of_it_is_not():
    assert end_of(program(lambda x, p: (x - 3 * p) ** 2), "upper", "x") == (approx(10), "proved", "interval")
    assert end_of(program(lambda x, p: (x - 2 * p) ** 2), "upper", "x") == (approx(8), "attained", "interval")


def test_one_scenario_proves_a_decision_only_if_its_optimum_is_unique():
    assert end_of(program(lambda x, p: (x - p) ** 2), "upper", "x", 1) == (approx(2), "proved", "unique_optimum")
    flat = program(lambda x, p: pyo.Expr_if(x <= 4, 0, x - 4) + p)
    assert end_of(flat, "upper", "x", 1)[1] == "attained"


def test_a_global_bound_covers_an_optimum_with_an_infinite_slope():
    """From p = 2.4 on the optimum is x = 0, which meets no condition of optimality."""
    m = program(lambda x, p: p * pyo.sqrt(x) - 0.76 * x)
    m.y = pyo.Expression(expr=(m.x - 10) ** 2 / m.p)
    result = fo.sweep(m, alphas=[0], outputs=["y"], certify=True, time_limit=2)
    truth = 100 / (0.76 * 10**0.5)
    assert result.cuts.upper[0] == approx(truth, rel=1e-5) and not result.bounds.upper_bound[0] < truth * (1 - 1e-6)


@pytest.mark.parametrize(
    ("kind", "bound", "checked", "holds"),
    [
        (Argument.MONOTONE, 5.000001, True, True),
        (Argument.MONOTONE, 5.0001, True, False),
        (Argument.MONOTONE, 4.99, True, False),
        (Argument.MONOTONE, np.nan, True, False),
        (Argument.MONOTONE, 5, False, False),
        (Argument.NONE, 5, True, False),
    ],
)
def test_a_claim_needs_an_argument_and_a_checked_point_that_meets_its_bound(kind, bound, checked, holds):
    assert Claim(KIND[kind], bound, 5.0, checked).holds == holds


def option(domain, extra=lambda m: 0, number=None):
    """A flat fee of 2.25, against overtime that is paid only below α = 0.2 and has a signed distance of 2."""
    m = pyo.ConcreteModel()
    m.d = fo.FuzzyParam(initialize=number or fo.Triangular(80, 100, 120))
    m.flat, m.over = pyo.Var(within=domain), pyo.Var(bounds=(0, None))
    m.need = pyo.Constraint(expr=m.over >= (1 - m.flat) * (m.d - 116))
    m.cost = pyo.Objective(expr=2.25 * m.flat + 10 * m.over + extra(m))
    return m


@pytest.mark.parametrize("domain", [pyo.Binary, pyo.UnitInterval])
def test_jensens_bound_finds_the_plan_that_a_gauss_rule_hides(domain):
    decision = fo.decide(option(domain), recourse="over")
    assert (decision.score, decision.values["flat"]) == approx((2, 0), abs=1e-6)
    assert (decision.status, decision.argument) == ("optimal", "jensen_bound")


def test_jensens_bound_takes_a_fuzzy_price_of_the_recourse():
    m = option(pyo.Binary)
    m.price = fo.FuzzyParam(initialize=fo.Triangular(9, 10, 11))
    m.cost.expr = 2.25 * m.flat + m.price * m.over
    decision = fo.decide(m, recourse="over")
    assert decision.score == approx(2.2 - 0.04 / 3)  # ½∫(11 − α)(4 − 20α) up to 0.2
    assert (decision.status, decision.argument) == ("optimal", "jensen_bound")


def test_jensens_bound_declines_a_cost_that_is_concave_in_a_limit():
    decision = fo.decide(option(pyo.Binary, lambda m: 1e-3 * pyo.sqrt(m.d)), recourse="over")
    assert (decision.values["flat"], decision.status, decision.argument) == (0, "local", "")


@pytest.mark.parametrize(
    ("cost", "domain", "argument"),
    [
        (lambda x, p: x / (p + 10 - x) - 0.5 * x, pyo.Integers, "gauss_bound"),
        (lambda x, p: p**3 * x + 50 / (1 + x), pyo.Integers, "gauss_bound"),
        (lambda x, p: pyo.sqrt(p) * x + 50 / (1 + x), pyo.Reals, "convex_score"),
        (lambda x, p: pyo.sqrt(p) * x + 50 / (1 + x), pyo.Integers, ""),
    ],
)
@pytest.mark.parametrize("criterion", ["signed_distance", "graded_mean"])
def test_a_gauss_rule_bounds_only_a_cost_that_bends_upwards(cost, domain, argument, criterion):
    m = program(cost, domain=domain)
    decision = fo.decide(m, criterion)
    assert (decision.argument, decision.status) == (argument, "optimal" if argument else "local")
    rivals = [fo.evaluate(m, {"x": x}).objective.defuzzify(criterion) for x in (2, 3, 4, 5, 6, 7, 8)]
    assert decision.score <= min(rivals) + 1e-6 * abs(decision.score)


def test_terms_beyond_double_precision_are_named_and_prove_nothing():
    m = program(lambda x, p: x, lambda x, p: x + 1e18 >= 1e18 + p)
    result = fo.sweep(m, alphas=[0], outputs=["cost"])
    assert "'row'" in result.warnings[0] and "double precision" in result.warnings[0]
    assert "proved" not in {*result.cuts.lower_status, *result.cuts.upper_status}


@pytest.mark.parametrize("big", [1e3, 1e9, 1e18])
def test_a_loose_limit_or_a_big_m_is_no_loss_of_precision(big):
    m = model_with(d=(2, 3, 4))
    m.x, m.off = pyo.Var(range(7), bounds=(0, None)), pyo.Var(range(7), within=pyo.Binary)
    m.meet = pyo.Constraint(expr=sum(m.x.values()) >= m.d)
    m.loose = pyo.Constraint(expr=m.x[0] <= big - m.d)
    m.limit = pyo.Constraint(range(7), rule=lambda m, i: m.x[i] + m.x[(i + 1) % 7] <= 0.25 + big * (1 - m.off[i]))
    m.cost = pyo.Objective(expr=sum(m.x[i] + (5 + i) * (1 - m.off[i]) for i in range(7)))
    result = fo.sweep(m, alphas=[0], outputs=["cost"])
    assert (result["cost"].support, result.warnings) == (approx((13, 15)), ())
    assert {*result.cuts.lower_status, *result.cuts.upper_status} == {"proved"}
