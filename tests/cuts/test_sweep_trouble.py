"""Infeasible scenarios, empty cuts, thin feasible sets and unbounded ends."""

import math

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import check, linear_optimum, model_with, statuses


def capped(need, power=1):
    m = model_with(need=need)
    m.x = pyo.Var(bounds=(0, 10))
    m.cost = pyo.Objective(expr=m.x**power)
    m.meet = pyo.Constraint(expr=m.x >= m.need)
    return m


@pytest.mark.parametrize("power", [1, 2])
def test_an_infeasible_core_gives_a_fuzzy_set_of_lower_height(power):
    result = fo.sweep(capped((7, 12, 13), power))
    assert result.height == approx(0.6, abs=1e-6)
    assert result["x"].height == result.height
    assert result["x"].support == approx((7, 10))
    assert result["x"].defuzzify("centroid") == approx(9, abs=1e-5)
    above = result.cuts[result.cuts.alpha > 0.65]
    assert set(above.lower_status) == {"empty"} and above.upper.isna().all()
    assert "α = 0.6 " in result.warnings[0]
    check(result, lambda need: {"x": need, "cost": need**power} if need <= 10 + 1e-8 else None)
    with pytest.raises(fo.InputError, match="is empty"):
        result.witness("x", 1, "lower")


def test_a_parameter_of_lower_height_limits_the_result():
    result = fo.sweep(capped(fo.Trapezoidal(1, 2, 3, 4, height=0.75)), alphas=3)
    assert result.height == 0.75
    assert result["x"].core == approx((2, 3))
    assert list(result.cuts.lower_status[:3]) == ["proved", "proved", "empty"]


def test_a_model_with_no_feasible_scenario_is_refused():
    with pytest.raises(fo.InfeasibleError, match="any scenario"):
        fo.sweep(capped((11, 12, 13)))


def test_demand_that_can_pass_the_total_rate_is_flagged_and_the_cost_runs_away():
    m = model_with(demand=(10, 20, 35))
    rates = [18, 12]
    m.share = pyo.Var(range(2), bounds=(0, 1))
    m.cost = pyo.Objective(expr=sum(m.share[k] * m.demand / (rates[k] - m.share[k] * m.demand) for k in m.share))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.stable = pyo.Constraint(range(2), rule=lambda m, k: m.share[k] * m.demand <= rates[k])
    result = fo.sweep(m, alphas=5, outputs="cost")
    assert list(result.cuts.has_infeasible) == [True, True, False, False, False]
    assert list(result.cuts.upper_status[:3]) == ["unbounded", "unbounded", "proved"]
    assert result.infeasible_level == approx(1 / 3, abs=1e-5)
    assert "Below α = 0.3333" in repr(result)
    with pytest.raises(fo.InputError, match="unbounded"):
        result["cost"].defuzzify("centroid")


@pytest.mark.parametrize("quadratic", [False, True])
def test_balanced_equalities_are_feasible_only_on_a_thin_set(quadratic):
    m = model_with(s1=(40, 60, 70), s2=(30, 40, 60), d1=(20, 30, 40, 50), d2=(50, 65, 90))
    m.x = pyo.Var(range(2), range(2), within=pyo.NonNegativeReals)
    prices = np.array([[3.0, 8], [6, 4]])
    m.cost = pyo.Objective(expr=sum(prices[at] * m.x[at] + 0.1 * quadratic * m.x[at] ** 2 for at in m.x))
    m.supply = pyo.Constraint(range(2), rule=lambda m, i: sum(m.x[i, :]) == [m.s1, m.s2][i])
    m.demand = pyo.Constraint(range(2), rule=lambda m, j: sum(m.x[:, j]) == [m.d1, m.d2][j])
    result = fo.sweep(m, alphas=3, outputs="cost")

    def solve(s1, s2, d1, d2):
        if abs(s1 + s2 - d1 - d2) > 1e-6:
            return None
        base, way = np.array([0, s1, d1, s2 - d1]), np.array([1, -1, -1, 1])
        free = -(prices.ravel() + 0.2 * base) @ way / 0.8 if quadratic else np.inf
        x = base + np.clip(free, max(0, d1 - s2), min(s1, d1)) * way
        return {"cost": prices.ravel() @ x + 0.1 * quadratic * x @ x}

    grid = np.mgrid[40:71:2.5, 30:61:2.5, 20:51:2.5].reshape(3, -1).T
    costs = [solve(s1, s2, d1, s1 + s2 - d1)["cost"] for s1, s2, d1 in grid if 50 <= s1 + s2 - d1 <= 90]
    assert result["cost"].support == approx((min(costs), max(costs)))
    assert result.cuts.has_infeasible.all() and result.height == 1
    check(result, solve)


def test_a_linear_program_is_unbounded_where_a_price_turns_negative():
    m = model_with(price=(-1, 2, 3))
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=m.price * m.x + m.y)
    m.meet = pyo.Constraint(expr=m.x + m.y >= 4)
    result = fo.sweep(m, alphas=3)
    assert result["cost"].support == (-math.inf, approx(10))
    assert result["cost"].cut(0.5) == approx((2, 8.5))
    assert result["x"].support == (approx(3), math.inf)
    assert result.witness("cost", 0, "lower")["price"] < 0
    assert result.warnings == ("'cost', 'x' are unbounded at α = 0.",)
    check(result, lambda p: linear_optimum([p, 1], A_ub=[[-1, -1]], b_ub=[-4], bounds=[(0, None), (0, 1)]), samples=8)


@pytest.mark.parametrize("power", [1, 2])
def test_an_optimum_runs_away_as_a_coefficient_nears_zero(power):
    m = model_with(a=(-1, 2, 3))
    m.x, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 1))
    m.cost = pyo.Objective(expr=m.x**power + m.y)
    m.meet = pyo.Constraint(expr=m.a * m.x + m.y >= 4)
    result = fo.sweep(m, alphas=3, outputs="x")
    assert result["x"].support[1] == math.inf
    assert result["x"].cut(0.5)[1] == approx(6)


def test_a_model_that_is_unbounded_in_every_scenario_has_no_membership_function():
    m = model_with(price=(1, 2, 3))
    m.x = pyo.Var(bounds=(0, None))
    m.profit = pyo.Objective(expr=m.price * m.x, sense=pyo.maximize)
    result = fo.sweep(m, alphas=2)
    assert statuses(result, "profit") == {"unbounded"}
    with pytest.raises(fo.InputError, match="unbounded in every scenario"):
        result["profit"]


def test_a_pole_inside_the_cut_is_located():
    m = model_with(p=(-0.46, 0.54, 2))
    m.inverse = pyo.Expression(expr=1 / m.p)
    result = fo.sweep(m)
    assert result["inverse"].cut(0.4) == (-math.inf, math.inf)
    assert result["inverse"].cut(0.5) == approx((1 / 1.27, 25))
    assert result.infeasible_level == approx(0.46, abs=1e-5)
    assert result.warnings[-1] == "'inverse' is unbounded at α = 0 to 0.4."


def test_an_expression_ranges_over_the_scenarios_in_which_it_is_defined():
    m = model_with(p=(-1, 3, 4))
    m.root, m.twice = pyo.Expression(expr=pyo.sqrt(m.p)), pyo.Expression(expr=2 * m.p)
    result = fo.sweep(m, alphas=3)
    assert result["root"].support == approx((0, 2), abs=1e-5)
    assert result["twice"].support == (-2, 8)
    assert list(result.cuts.has_infeasible) == [True] + [False] * 5
    assert result.infeasible_level == approx(0.25, abs=1e-5)


def test_an_infeasible_pocket_inside_the_cut_is_found():
    m = model_with(p=(0, 0.9, 1))
    m.x = pyo.Var(bounds=(0, None))
    m.cost = pyo.Objective(expr=m.x + m.p)
    m.room = pyo.Constraint(expr=m.x <= (m.p - 0.4) ** 2 - 1e-4)
    result = fo.sweep(m, outputs="cost")
    assert list(result.cuts.has_infeasible) == [True] * 5 + [False] * 6
    assert result.infeasible_level == approx(0.41 / 0.9, abs=1e-5)


def test_a_cost_that_falls_for_ever_gives_no_number():
    m = model_with(a=(1, 2, 3))
    m.n = pyo.Var(within=pyo.PositiveIntegers)
    m.cost = pyo.Objective(expr=m.a / m.n)
    with pytest.raises(fo.SolverError, match="bounds"):
        fo.sweep(m)
