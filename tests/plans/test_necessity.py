"""Constraints that hold on a whole cut, with and without recourse."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import fuzzyopt as fo
from tests.plans.ranking import model_of, plan_of


@pytest.mark.parametrize(("necessity", "limit"), [(1, 8 / 4), (0.5, 9 / 3), (0, 10 / 2)])
def test_a_row_holds_on_the_cut_that_the_necessity_names(necessity, limit):
    m = model_of([fo.Triangular(1, 2, 4), fo.Triangular(8, 10, 11)], [(0, None)], lambda x, p: x[0], pyo.maximize)
    m.room = pyo.Constraint(expr=m.p[0] * m.x[0] <= m.p[1])
    decision = fo.decide(m, necessity=necessity)
    assert (decision.score, decision.necessity, decision.status) == (pytest.approx(limit), necessity, "optimal")


def test_a_fuzzy_bound_and_both_sides_of_a_range_are_kept():
    m = model_of([fo.Triangular(1, 2, 3)], [(None, None)] * 2, lambda x, p: x[0] - x[1])
    m.x[0].setlb(m.p[0])
    m.band = pyo.Constraint(expr=pyo.inequality(-5, m.x[1] + m.p[0], 7))
    assert plan_of(fo.decide(m)) == pytest.approx([3, 4])
    m.cost.expr = m.x[0] + m.x[1]
    assert plan_of(fo.decide(m)) == pytest.approx([3, -6])


def test_a_row_whose_worst_scenario_is_inside_the_cut():
    """The greatest p₀x₀ + √(1 − p₀²)x₁ is the length of x, so the plan lies on the unit circle."""
    m = model_of([fo.Triangular(0, 0.1, 0.99)], [(0, None)] * 2, lambda x, p: 3 * x[0] + 4 * x[1], pyo.maximize)
    m.circle = pyo.Constraint(expr=m.p[0] * m.x[0] + pyo.sqrt(1 - m.p[0] ** 2) * m.x[1] <= 1)
    decision = fo.decide(m)
    assert decision.score == pytest.approx(5, rel=1e-6)
    assert plan_of(decision) == pytest.approx([0.6, 0.8], abs=1e-3)
    assert fo.evaluate(m, decision.values).violations == {}


@pytest.mark.parametrize("seed", range(4))
def test_free_variables_with_fuzzy_coefficients_match_every_corner(seed):
    random = np.random.default_rng(seed)
    matrix, gains = random.normal(size=(4, 3)), random.normal(size=3)
    numbers = [fo.Triangular(a - 0.3, a, a + 0.2) for a in matrix.ravel()]
    m = model_of(numbers, [(-5, 5)] * 3, lambda x, p: sum(g * v for g, v in zip(gains, x, strict=True)))
    m.rows = pyo.Constraint(range(4), rule=lambda m, i: sum(m.p[3 * i + j] * m.x[j] for j in range(3)) <= 1)
    corners = [row + shift for row in matrix for shift in itertools.product((-0.3, 0.2), repeat=3)]
    decision = fo.decide(m)
    assert decision.score == pytest.approx(linprog(gains, corners, np.ones(32), bounds=(-5, 5)).fun)
    assert decision.status == "optimal"


def supply(demand=(6, 8, 14)):
    m = model_of([fo.Triangular(*demand)], [(0, None)] * 2, lambda x, p: x[0] + 2 * x[1])
    m.serve = pyo.Constraint(expr=m.x[0] + m.x[1] >= m.p[0])
    m.plant = pyo.Constraint(expr=m.x[0] + 2 * m.x[1] <= 11)
    m.spare = pyo.Constraint(expr=m.x[1] <= 50)
    return m


def test_an_unsafe_necessity_names_the_constraint_and_the_highest_that_can_be_met():
    with pytest.raises(fo.InfeasibleError, match=r"'serve', 'plant' together.*can be met is 0\.5:") as error:
        fo.decide(supply())
    assert "spare" not in str(error.value)
    assert fo.decide(supply(), necessity=0.5).score == pytest.approx(11)
    with pytest.raises(fo.InfeasibleError, match=r"'serve'.*not even necessity 0"):
        fo.decide(supply((6, 12, 14)))
    with pytest.raises(fo.InfeasibleError, match="'serve'"):
        fo.decide(supply((6, 12, 14)), defuzzify="parameters", criterion="most_possible")


def test_a_cost_that_runs_away_for_every_plan_is_not_given_a_score():
    rows = [{"name": "A", "rate": [4, 8, 9]}, {"name": "B", "rate": [4, 8, 9]}]
    m = fo.load("sapco", suppliers=rows)
    with pytest.raises(fo.InfeasibleError, match=r"'stable\[.*can be met is 0\.75:.*unbounded"):
        fo.decide(m)
    with pytest.raises(fo.InfeasibleError, match="unbounded"):
        fo.decide(m, necessity=0.5)
    decision = fo.decide(m, "most_possible", necessity=0.5)
    assert (decision.score, decision.objective.support) == (pytest.approx(10 / 3), (pytest.approx(2.5), np.inf))
    assert decision.violations == pytest.approx({"stable[A]": 0.25, "stable[B]": 0.25})


def capacity_model():
    """Capacity is bought today at 3. Then demand is made at 1 a unit, or bought in at 6 up to 2 units."""
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(initialize=fo.Triangular(4, 8, 16))
    m.capacity, m.made, m.bought = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, 2))
    m.balance = pyo.Constraint(expr=m.made + m.bought == m.demand)
    m.within = pyo.Constraint(expr=m.made <= m.capacity)
    m.cost = pyo.Objective(expr=3 * m.capacity + m.made + 6 * m.bought)
    return m


def test_an_equality_with_a_fuzzy_parameter_needs_recourse():
    with pytest.raises(fo.ModelError, match=r"'balance' holds a fuzzy parameter.*recourse"):
        fo.decide(capacity_model())


def test_the_recourse_exists_in_every_safe_scenario():
    m = capacity_model()
    decision = fo.decide(m, recourse=[m.made, "bought"])
    assert decision.values == pytest.approx({"capacity": 14})
    assert decision.score == pytest.approx(42 + 9 + 5 * (2 * 0.25 / 2) / 2)
    assert (decision.recourse, decision.objective.support) == (("made", "bought"), pytest.approx((46, 68)))
    assert fo.decide(m, "worst_case", recourse=["made", "bought"]).values == pytest.approx({"capacity": 16})


def test_below_the_safe_level_the_recourse_may_fail():
    decision = fo.decide(capacity_model(), necessity=0.5, recourse=["made", "bought"])
    assert decision.values == pytest.approx({"capacity": 10})
    assert decision.violations == pytest.approx({"balance": 0.5})
    assert decision.objective.support == pytest.approx((34, 52))
    assert any("no cost" in warning for warning in decision.warnings)


def test_with_everything_as_recourse_the_cost_is_the_sweep():
    m = fo.load("sapco")
    decision, swept = fo.decide(m, recourse=["share"]), fo.sweep(m, 201, ["cost"])["cost"]
    assert decision.values == {}
    assert decision.objective.cut(0.3) == pytest.approx(swept.cut(0.3), rel=1e-6)
    assert decision.score == pytest.approx(swept.defuzzify(), rel=1e-5)


def test_facilities_open_today_and_serve_whatever_comes():
    fixed, unit, room = [10, 14, 7], [[1, 3], [2, 1], [4, 4]], [6, 9, 5]
    demands = [fo.Triangular(2, 3, 6), fo.Trapezoidal(1, 3, 4, 5)]
    m = pyo.ConcreteModel()
    m.demand = fo.FuzzyParam(range(2), initialize=dict(enumerate(demands)))
    m.open, m.flow = pyo.Var(range(3), within=pyo.Binary), pyo.Var(range(3), range(2), bounds=(0, None))
    m.served = pyo.Constraint(range(2), rule=lambda m, j: sum(m.flow[:, j]) == m.demand[j])
    m.room = pyo.Constraint(range(3), rule=lambda m, i: sum(m.flow[i, :]) <= room[i] * m.open[i])
    m.cost = pyo.Objective(
        expr=sum(fixed[i] * m.open[i] + sum(unit[i][j] * m.flow[i, j] for j in range(2)) for i in range(3))
    )

    def score(chosen):
        levels = np.append(0, (np.arange(40) + 0.5) / 40)
        rows = np.kron(np.eye(3), np.ones(2)), np.multiply(room, chosen), np.tile(np.eye(2), 3)
        costs = [linprog(np.ravel(unit), *rows, [d.cut(a)[k] for d in demands]).fun for a in levels for k in (0, 1)]
        return np.inf if None in costs else np.dot(fixed, chosen) + np.mean(costs[2:])

    scores = {chosen: score(chosen) for chosen in itertools.product((0, 1), repeat=3) if sum(chosen) > 1}
    decision = fo.decide(m, recourse=["flow"])
    assert tuple(decision.values.values()) == min(scores, key=scores.get)
    assert decision.score == pytest.approx(min(scores.values()), rel=1e-4)


@pytest.mark.parametrize("periods", [3, 9])
def test_production_is_planned_today_and_stock_adapts(periods):
    """Stock costs 1 and backlog 5, so the worst demand is at a corner and the best solves a linear program."""
    modes = np.random.default_rng(0).uniform(5, 20, periods)
    m, times = pyo.ConcreteModel(), range(periods)
    m.demand = fo.FuzzyParam(times, initialize=lambda m, t: fo.Triangular(0.7 * modes[t], modes[t], 1.4 * modes[t]))
    m.make, m.stock, m.late = (pyo.Var(times, bounds=(0, most)) for most in (18, None, None))
    m.balance = pyo.Constraint(
        times, rule=lambda m, t: m.stock[t] - m.late[t] == sum(m.make[s] - m.demand[s] for s in range(t + 1))
    )
    m.cost = pyo.Objective(expr=sum(2 * m.make[t] + m.stock[t] + 5 * m.late[t] for t in times))
    decision = fo.decide(m, "worst_case", recourse=["stock", "late"])

    running, eye = np.tril(np.ones((periods, periods))), np.eye(periods)

    def worst(make, level):
        factors = np.array(list(itertools.product((0.7 + 0.3 * level, 1.4 - 0.4 * level), repeat=periods)))
        net = (make - factors * modes) @ running.T
        return 2 * make.sum() + np.maximum(net, -5 * net).sum(axis=1).max()

    make = np.array(list(decision.values.values()))
    bounds = [(0.85 * mode, 1.2 * mode) for mode in modes] + [(0, None)] * 2 * periods
    gains, rows = np.repeat([0, 1, 5], periods), np.hstack([running, eye, -eye])
    least = 2 * make.sum() + linprog(gains, A_eq=rows, b_eq=running @ make, bounds=bounds).fun
    assert decision.objective.cut(0.5) == pytest.approx((least, worst(make, 0.5)))
    assert decision.score == pytest.approx(worst(make, 0))
    steps = np.random.default_rng(1).normal(size=(100, periods)) * 0.2
    assert decision.score <= min(worst(np.clip(make + step, 0, 18), 0) for step in steps)
