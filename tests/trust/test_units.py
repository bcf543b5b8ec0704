"""No answer depends on the units, on a constant in the objective, or on one large number."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with
from tests.trust.samples import least_linear_cost, plants, support, widest_cut


@pytest.mark.parametrize("penalty", [1e3, 1e9, 1e10, 1e12])
def test_a_penalty_that_is_never_paid_does_not_change_the_profit(penalty):
    m = model_with(hours=(80, 100, 120))
    m.x, m.overtime = pyo.Var([0, 1], bounds=(0, None)), pyo.Var(bounds=(0, None))
    m.time = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] <= m.hours + m.overtime)
    m.market = pyo.Constraint(expr=m.x[0] + m.x[1] <= 500)
    m.profit = pyo.Objective(expr=0.05 * m.x[0] + 0.08 * m.x[1] - penalty * m.overtime, sense=pyo.maximize)
    assert support(m, "profit") == approx((4, 6))
    decision = fo.decide(m)
    assert (decision.score, decision.status) == (approx(4), "optimal")


@pytest.mark.parametrize("paired", [False, True])
@pytest.mark.parametrize(("per_tonne", "per_dollar"), [(1, 1), (1e9, 1), (1, 1e-9)])
def test_fixed_charges_cost_the_same_in_any_units(per_tonne, per_dollar, paired):
    lower, upper = support(plants(8, lambda rate, tonnes: rate * tonnes, per_tonne, per_dollar, paired), "cost")
    assert (lower / per_dollar, upper / per_dollar) == approx((least_linear_cost(8, 80), least_linear_cost(8, 120)))


@pytest.mark.parametrize("unit", [1, 1e6])
def test_certifying_finds_a_narrow_peak_in_any_unit_of_the_parameter(unit):
    m = model_with(p=(0, 2 * unit, 10 * unit))
    m.x, m.y, p = pyo.Var(bounds=(0, 20)), pyo.Var(bounds=(0, 20)), m.p / unit
    target = 5 + 0.1 * p + 4 * pyo.exp(-(((p - 7.3) / 0.004) ** 2))
    m.total = pyo.Constraint(expr=m.x + m.y <= 30)
    m.cost = pyo.Objective(expr=(m.x - target) ** 2 + (m.y - 1) ** 2 + m.x)
    # x is the target less a half.
    assert support(m, "x", certify=True, time_limit=5) == approx((4.5, 9.23))


def test_a_concave_cost_is_not_taken_for_convex_in_small_units():
    m = model_with(fee=(1, 2, 3))
    m.grams, m.y = pyo.Var(bounds=(0, 1e7), initialize=0), pyo.Var(bounds=(0, 10))
    tonnes = m.grams / 1e6
    m.cost = pyo.Objective(expr=100 * (m.y - 1) ** 2 + m.fee + 8 * tonnes - tonnes**2)
    assert support(m, "cost") == approx((-19, -17))
    decision = fo.decide(m)
    assert (decision.score, decision.values["grams"]) == approx((-18, 1e7))


@pytest.mark.parametrize(("length", "weight"), [(1e-3, 1), (1, 1000)])
def test_an_optimum_at_a_distance_of_zero_is_exact_at_any_scale(length, weight):
    # The depot sits on the heavier customer, five lengths from the other.
    m = model_with(trips=(1, 2, 3))
    m.x, m.y = pyo.Var(), pyo.Var()
    near, far = (pyo.sqrt((m.x - a * length) ** 2 + (m.y - b * length) ** 2) for a, b in ((1, 1), (4, 5)))
    m.cost = pyo.Objective(expr=weight * near + 0.1 * m.trips * far)
    assert support(m, "cost", certify=True, time_limit=5) == approx((0.5 * length, 1.5 * length))


@pytest.mark.parametrize("factor", [1e-12, 1e15])
def test_a_row_may_be_multiplied_by_any_factor(factor):
    m = model_with(limit=(2, 3, 4))
    m.x = pyo.Var([0, 1], bounds=(0, None))
    m.total = pyo.Constraint(expr=factor * m.x[0] + factor * m.x[1] <= factor * m.limit)
    m.cost = pyo.Objective(expr=-m.x[0] - 2 * m.x[1])
    assert support(m, "cost") == approx((-8, -4))


def test_a_big_m_beyond_double_precision_is_solved_or_named():
    m, sites = model_with(demand=(2, 3, 4)), range(8)
    m.made, m.open = pyo.Var(sites, bounds=(0, None)), pyo.Var(sites, within=pyo.Binary)
    m.meet = pyo.Constraint(expr=sum(m.made.values()) >= m.demand)
    m.only_if_open = pyo.Constraint(sites, rule=lambda m, i: m.made[i] <= 1e20 * m.open[i])
    m.cost = pyo.Objective(expr=sum(m.made[i] + (10 + i) * m.open[i] for i in sites))
    try:
        assert support(m, "cost") == approx((12, 14))
    except fo.ModelError as error:
        assert "only_if_open" in str(error)


@pytest.mark.parametrize("floor", [None, 2e7])
def test_a_large_limit_that_vanishes_at_the_core_still_bounds_the_plan(floor):
    m = model_with(drift=(-1, 0, 1))
    m.x = pyo.Var(bounds=(0, None))
    m.error = pyo.Constraint(expr=m.x * m.drift**2 <= 5e7)
    if floor:
        m.floor = pyo.Constraint(expr=m.x >= floor)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert fo.decide(m).score == approx(5e7)


@pytest.mark.parametrize("unit", [1e6, 1e9])
def test_a_disc_bounds_the_plan_however_large_its_radius(unit):
    m = model_with(radius=(8 * unit, 10 * unit, 12 * unit))
    m.x = pyo.Var([0, 1], bounds=(0, None))
    m.disc = pyo.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 <= m.radius**2)
    m.gain = pyo.Objective(expr=(3 * m.x[0] + 4 * m.x[1]) / unit, sense=pyo.maximize)
    assert fo.decide(m).score == approx(5 * 8)


def test_a_row_of_tiny_terms_can_break():
    # 400 units pass the limit where the trace is above 2.5e-15.
    m = model_with(trace=(1e-15, 2e-15, 4e-15))
    m.x = pyo.Var(bounds=(0, 1e6))
    m.dose = pyo.Constraint(expr=m.trace * m.x <= 1e-12)
    m.gain = pyo.Objective(expr=m.x, sense=pyo.maximize)
    assert fo.evaluate(m, {"x": 400}).violations == approx({"dose": 0.75}, abs=1e-5)


def test_a_constant_in_the_objective_does_not_move_the_compromise():
    m = pyo.ConcreteModel()
    m.x = pyo.Var(within=pyo.NonNegativeReals)
    m.limit = pyo.Constraint(expr=m.x <= 10)
    m.gain = pyo.Objective(expr=1e9 + m.x, sense=pyo.maximize)
    fo.soften(m.limit, 2)
    found = fo.compromise(m)
    assert (found.satisfaction, found.values["x"]) == approx((0.5, 11), abs=1e-5)


def test_dear_parts_do_not_push_a_supplier_onto_its_lowest_rate():
    suppliers = [
        {"name": "A", "rate": [700, 800, 900], "unit_price": 1e8},
        {"name": "B", "rate": [800, 900, 1000], "unit_price": 1.1e8},
    ]
    decision = fo.decide(fo.load({"model": "order_splitting", "parameters": {"demand": 1000}}, suppliers=suppliers))
    assert 0.6999 < decision.values["share[A]"] < 0.7
    assert not decision.warnings


@pytest.mark.parametrize("size", [1, 1e6, 1e9])
def test_integers_may_be_counted_in_billions(size):
    m = model_with(need=(25 * size, 30 * size, 40 * size))
    m.n = pyo.Var(range(3), within=pyo.NonNegativeIntegers)
    m.meet = pyo.Constraint(expr=sum(m.n.values()) >= m.need)
    m.cost = pyo.Objective(expr=m.n[0] + 2 * m.n[1] + 3 * m.n[2])
    assert fo.sweep(m, alphas=[0], outputs=["cost"])["cost"].support == approx((25 * size, 40 * size))


@pytest.mark.parametrize("penalty", [1e3, 1e7, 1e10, 1e15])
def test_a_penalty_that_is_not_paid_does_not_sway_the_integers(penalty):
    fixed, most, price = np.random.default_rng(0).uniform(10, 50, (3, 10)).tolist()
    m = model_with(need=(40, 50, 60))
    m.x, m.on = pyo.Var(range(10), bounds=(0, None)), pyo.Var(range(10), within=pyo.Binary)
    m.short = pyo.Var(bounds=(0, None))
    m.meet = pyo.Constraint(expr=sum(m.x.values()) + m.short >= m.need)
    m.link = pyo.Constraint(range(10), rule=lambda m, i: m.x[i] <= most[i] * m.on[i])
    m.apart = pyo.Constraint(range(9), rule=lambda m, i: m.on[i] + m.on[i + 1] <= 1)
    m.shared = pyo.Constraint(range(8), rule=lambda m, i: m.x[i] + m.x[i + 2] <= 55)
    m.cost = pyo.Objective(expr=sum(fixed[i] * m.on[i] + price[i] / 30 * m.x[i] for i in range(10)) + penalty * m.short)
    cut = widest_cut(m, "cost")
    assert cut.upper == approx(fixed[0] + fixed[8] + (price[0] * most[0] + price[8] * (60 - most[0])) / 30)
    assert cut.upper_status == "proved"
