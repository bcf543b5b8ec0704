"""Whatever Pyomo can state is either solved correctly or refused by name."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import check, model_with


def test_a_parameter_only_in_a_bound():
    m = model_with(cap=(1, 2, 5))
    m.x = pyo.Var(within=pyo.NonNegativeReals, bounds=(None, m.cap))
    m.cost = pyo.Objective(expr=(m.x - 4) ** 2)
    check(fo.sweep(m), lambda cap: {"x": min(cap, 4), "cost": (min(cap, 4) - 4) ** 2})


def test_units():
    m, units = pyo.ConcreteModel(), pyo.units
    m.need = fo.FuzzyParam(initialize=fo.Triangular(1, 2, 3), units=units.kg)
    m.x = pyo.Var(units=units.g, bounds=(0, 1e4 * units.g))
    m.cost = pyo.Objective(expr=m.x / units.g)
    m.meet = pyo.Constraint(expr=m.x >= units.convert(m.need, units.g))
    assert fo.sweep(m)["x"].support == approx((1000, 3000))


def test_a_coefficient_that_is_zero_at_its_core():
    m = model_with(a=(-1, 0, 1))
    m.x, m.y = pyo.Var(bounds=(1, 2)), pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=m.y + 0.5 * m.x)
    m.link = pyo.Constraint(expr=m.y >= 3 + m.a * m.x)
    result = fo.sweep(m)
    assert (result["cost"].support, result["x"].support) == (approx((2, 4.5)), approx((1, 2)))


@pytest.mark.parametrize("domain", [pyo.PositiveReals, pyo.Reals])
@pytest.mark.parametrize(
    ("gain", "optimum"),
    [(pyo.sqrt, lambda a: a**2 / 4), (lambda q: q**0.6, lambda a: (0.6 * a) ** 2.5), (pyo.log, lambda a: a)],
)
def test_a_function_with_a_domain_needs_no_starting_value(gain, optimum, domain):
    m = model_with(a=(0.5, 4, 60))
    m.q = pyo.Var(within=domain)
    m.profit = pyo.Objective(expr=m.a * gain(m.q) - m.q, sense=pyo.maximize)
    check(fo.sweep(m, alphas=3), lambda a: {"q": optimum(a), "profit": a * gain(optimum(a)) - optimum(a)})


def test_a_reciprocal_guarded_only_by_its_domain():
    m = model_with(a=(1e-4, 1, 1e6))
    m.q = pyo.Var(within=pyo.PositiveReals)
    m.cost = pyo.Objective(expr=m.a / m.q + m.q)
    check(fo.sweep(m, alphas=3), lambda a: {"q": a**0.5, "cost": 2 * a**0.5})


def test_an_optimum_on_the_kink_of_abs():
    m = model_with(a=(-1, 1, 3))
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=2 * abs(m.x - m.a) + m.x**2 / 2)
    check(fo.sweep(m, alphas=5), lambda a: {"x": min(a, 2), "cost": 2 * max(a - 2, 0) + min(a, 2) ** 2 / 2})


def test_abs_that_is_maximised():
    m = model_with(a=(0, 1, 3))
    m.x = pyo.Var(bounds=(0, 4))
    m.distance = pyo.Objective(expr=abs(m.x - m.a), sense=pyo.maximize)
    result = fo.sweep(m, alphas=3)
    assert (result["distance"].support, result["x"].support) == (approx((2, 4)), approx((0, 4)))


def test_a_discount_written_with_expr_if():
    m = model_with(need=(50, 70, 120))
    m.q = pyo.Var(bounds=(0, 200))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.q >= 100, 8 * m.q, 10 * m.q))
    m.meet = pyo.Constraint(expr=m.q >= m.need)
    result = fo.sweep(m, alphas=3)
    assert result["q"].cut(0.5) == approx((60, 100))
    check(result, lambda need: {"cost": min(10 * need, 8 * max(need, 100))})


def test_a_choice_without_a_jump_needs_no_binary():
    m = model_with(demand=(50, 70, 120))
    m.q = pyo.Var(bounds=(0, 100))
    m.cost = pyo.Objective(expr=pyo.Expr_if(m.q >= m.demand, 2 * (m.q - m.demand), 5 * (m.demand - m.q)))
    result = fo.sweep(m, alphas=3)
    assert not result.notes
    check(result, lambda demand: {"q": min(demand, 100), "cost": 5 * max(demand - 100, 0)})


def test_a_condition_on_a_parameter():
    m = model_with(p=(0, 1, 3))
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=(m.x - pyo.Expr_if(m.p <= 2, m.p, m.p - 2.5)) ** 2)
    assert fo.sweep(m, alphas=2)["x"].support == approx((-0.5, 2), abs=1e-5)


def test_blocks_tuple_indices_fixed_variables_and_ranged_or_deactivated_rows():
    m = pyo.ConcreteModel()
    m.site = pyo.Block(["n", "s"])
    for k, site in enumerate(m.site.values()):
        site.need = fo.FuzzyParam([("a", 1)], initialize={("a", 1): fo.Triangular(1 + k, 2 + k, 4 + k)})
        site.x = pyo.Var([("a", 1)])
        site.band = pyo.Constraint(expr=pyo.inequality(site.need["a", 1], site.x["a", 1], 2 * site.need["a", 1]))
    m.weight = pyo.Var(initialize=3)
    m.weight.fix()
    m.off = pyo.Constraint(expr=m.site["n"].x["a", 1] >= 100)
    m.off.deactivate()
    m.closed = pyo.Block()
    m.closed.row = pyo.Constraint(expr=m.site["s"].x["a", 1] <= -5)
    m.closed.deactivate()
    m.gain = pyo.Objective(expr=m.weight * m.site["s"].x["a", 1] - m.site["n"].x["a", 1], sense=pyo.maximize)
    result = fo.sweep(m, alphas=3)
    assert list(result.parameters) == ["site[n].need[a,1]", "site[s].need[a,1]"]
    check(result, lambda n, s: {"gain": 6 * s - n, "site[n].x[a,1]": n, "site[s].x[a,1]": 2 * s, "weight": 3})


def test_a_sum_of_twenty_thousand_terms():
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var(bounds=(1, 2))
    m.cost = pyo.Objective(expr=m.p * sum(k * m.x for k in range(20_000)))
    assert fo.sweep(m, alphas=2, outputs="cost")["cost"].support == approx((199990000, 3 * 199990000))


def test_deep_nesting():
    def nested(value):
        for _ in range(5000):
            value = 0.9999 * (value + 1e-4)
        return value

    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var()
    m.cost = pyo.Objective(expr=nested((m.x - m.p) ** 2 + m.p))
    assert fo.sweep(m, alphas=2)["cost"].support == approx((nested(1), nested(3)))


def test_elementary_functions():
    names = ["exp", "log", "log10", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "atanh"]
    m = model_with(p=(0.1, 0.5, 0.9))
    m.f = pyo.Expression(names, rule=lambda m, name: getattr(pyo, name)(m.p))
    check(fo.sweep(m, alphas=3), lambda p: {f"f[{name}]": getattr(math, name)(p) for name in names})


def test_a_nonlinear_equality():
    m = model_with(angle=(0, 1, 4))
    m.x, m.y = pyo.Var(), pyo.Var()
    m.circle = pyo.Constraint(expr=m.x**2 + m.y**2 == 1)
    m.reach = pyo.Objective(expr=pyo.cos(m.angle) * m.x + pyo.sin(m.angle) * m.y, sense=pyo.maximize)
    check(fo.sweep(m, alphas=3), lambda angle: {"x": np.cos(angle), "y": np.sin(angle), "reach": 1})


@pytest.mark.parametrize(
    ("term", "words"),
    [(lambda m: m.black_box(m.x), "black_box"), (lambda m: pyo.floor(m.x), "floor"), (lambda m: m.blank, "'blank'")],
)
def test_what_cannot_be_compiled_is_named(term, words):
    m = model_with(p=(1, 2, 3))
    m.x, m.black_box, m.blank = pyo.Var(bounds=(0, 5)), pyo.ExternalFunction(lambda x: x), pyo.Param(mutable=True)
    m.cost = pyo.Objective(expr=m.p * m.x + term(m))
    with pytest.raises(fo.ModelError, match=words):
        fo.sweep(m)


def test_two_objectives_or_none_are_refused():
    m = model_with(p=(1, 2, 3))
    m.x = pyo.Var()
    m.meet = pyo.Constraint(expr=m.x >= m.p)
    with pytest.raises(fo.ModelError, match="no active objective"):
        fo.sweep(m)
    m.first, m.second = pyo.Objective(expr=m.x), pyo.Objective(expr=2 * m.x)
    with pytest.raises(fo.ModelError, match="'first', 'second'"):
        fo.sweep(m)


@pytest.mark.parametrize("root", [pyo.sqrt, lambda square: square**0.5])
def test_an_optimum_may_lie_at_a_distance_of_zero(root):
    """A customer whose weight passes the pull of the others, √2, draws the depot onto itself."""
    m = pyo.ConcreteModel()
    m.weight = fo.FuzzyParam(initialize=fo.Triangular(1, 2, 4))
    m.x, m.y = pyo.Var(initialize=0), pyo.Var(initialize=0)
    distances = [root((m.x - a) ** 2 + (m.y - b) ** 2) for a, b in ((1, 2), (5, 2), (1, 5))]
    m.cost = pyo.Objective(expr=m.weight * distances[0] + distances[1] + distances[2])
    assert fo.sweep(m, 2, "cost")["cost"].support == approx(((25 + 12 * 3**0.5) ** 0.5, 7), rel=1e-6)
    assert fo.decide(m, defuzzify="parameters").values == approx({"x": 1, "y": 2}, abs=1e-6)
