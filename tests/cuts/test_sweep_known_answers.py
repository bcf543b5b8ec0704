"""Ends that lie away from the corners of their cuts, and other answers known in advance."""

import numpy as np
import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from benchmarks.speed.workloads import pooling
from tests.cuts.checking import check, linear_optimum, model_with, statuses

RATES = np.array([30.0, 20, 8, 8, 7])


def water_filling(rates, demand):
    """The split over the fastest suppliers that leaves none of them a negative share."""
    for count in range(len(rates), 0, -1):
        used = np.argsort(-rates)[:count]
        flow = np.zeros(len(rates))
        flow[used] = rates[used] - np.sqrt(rates[used]) * (rates[used].sum() - demand) / np.sqrt(rates[used]).sum()
        if flow.min() >= 0:
            return (flow / (rates - flow)).sum(), flow / demand


def transportation():
    m = model_with(
        price=(60, 70, 80, 90), s1=(70, 90, 100), s2=(40, 60, 70, 80),
        d1=(30, 40, 50, 70), d2=(20, 30, 40, 50), d3=(40, 50, 80),
    )  # fmt: skip
    m.x = pyo.Var(range(2), range(3), within=pyo.NonNegativeReals)
    prices = [[10, 50, 80], [m.price, 60, 20]]
    m.cost = pyo.Objective(expr=sum(prices[i][j] * m.x[i, j] for i, j in m.x))
    m.supply = pyo.Constraint(range(2), rule=lambda m, i: sum(m.x[i, :]) <= [m.s1, m.s2][i])
    m.demand = pyo.Constraint(range(3), rule=lambda m, j: sum(m.x[:, j]) >= [m.d1, m.d2, m.d3][j])
    return m


def double_well():
    m = model_with(p=(-0.1, 0.2, 0.3))
    m.x = pyo.Var(bounds=(-2, 2), initialize=1)
    m.cost = pyo.Objective(expr=(m.x**2 - 1) ** 2 + m.p * m.x)
    return m


@pytest.mark.parametrize("ipopt_only", [False, True])
def test_a_share_peaks_at_the_kink_where_slower_suppliers_enter(ipopt_only):
    m = model_with(demand=(8, 40))
    m.share = pyo.Var(range(5), bounds=(0, 1))
    m.cost = pyo.Objective(expr=sum(m.share[k] * m.demand / (RATES[k] - m.share[k] * m.demand) for k in m.share))
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.stable = pyo.Constraint(range(5), rule=lambda m, k: m.share[k] * m.demand <= RATES[k])
    result = fo.sweep(m, alphas=2, ipopt_only=ipopt_only)

    def solve(demand):
        cost, shares = water_filling(RATES, demand)
        return {"cost": cost} | {f"share[{k}]": share for k, share in enumerate(shares)}

    assert result["share[1]"].support == approx((0.14018, 0.33629), rel=1e-4)
    assert result.witness("share[1]", 0, "upper")["demand"] == approx(21.86, abs=0.01)
    assert ("corrector" in result.solves) != ipopt_only
    check(result, solve, tolerance=1e-4 if ipopt_only else 1e-6)


def test_the_dearest_transport_plan_lies_on_the_edge_of_feasibility():
    result = fo.sweep(transportation(), alphas=6, outputs=["cost"])
    rows = np.vstack([np.kron(np.eye(2), np.ones(3)), -np.tile(np.eye(3), 2)])

    def solve(price, s1, s2, d1, d2, d3):
        return linear_optimum([10, 50, 80, price, 60, 20], A_ub=rows, b_ub=[s1, s2, -d1, -d2, -d3])

    assert list(result.cuts.lower) == approx([2100, 2260, 2420, 2580, 2740, 2900])
    assert list(result.cuts.upper) == approx([5800, 5400, 5000, 4440, 3860, 3500])
    # Demand can reach 200 − 60α against a supply of 110 + 40α.
    assert list(result.cuts.has_infeasible) == [True] * 5 + [False]
    assert result.infeasible_level == approx(0.9, abs=1e-5)
    check(result, solve, samples=10)


def test_yangs_order_quantity_is_widest_where_the_shipments_switch():
    result = fo.sweep(fo.load("yang"), alphas=3)

    def solve(demand, ratio):
        n = np.arange(1, 40)
        holding = 0.2 * ((n * (1 - 1 / ratio) - 1 + 2 / ratio) * 20 + 25)
        q = np.sqrt(2 * demand * (25 + 400 / n) / holding)
        cost = q * holding + 0.2 * 25 * 2.33 * 7 * 8**0.5
        tied = np.flatnonzero(cost <= cost.min() * (1 + 1e-10))
        return [{"cost": cost[k], "order_quantity": q[k], "shipments": n[k]} for k in tied]

    assert result["order_quantity"].support == approx((98.282, 153.859), rel=1e-5)
    assert result["cost"].support == approx((2050.050, 2765.614), rel=1e-6)
    assert result["shipments"].support == (5, 9)
    check(result, solve)


def test_the_optimum_moves_to_another_basin():
    result = fo.sweep(double_well())

    def solve(p):
        x = np.roots([4, 0, -4, p]).real
        cost = (x**2 - 1) ** 2 + p * x
        return [{"cost": cost[k], "x": x[k]} for k in np.flatnonzero(cost <= cost.min() + 1e-9)]

    assert result["x"].support == approx((-1.0356, 1.0123), rel=1e-4)
    assert result["cost"].support[1] == approx(0, abs=1e-7)
    check(result, solve)


def test_a_parameter_used_twice_takes_one_value():
    m = model_with(p=(0, 0.5, 1))
    m.variance = pyo.Expression(expr=m.p * (1 - m.p))
    result = fo.sweep(m)
    assert result["variance"].support == approx((0, 0.25))
    check(result, lambda p: {"variance": p * (1 - p)})


def test_the_mean_number_in_a_queue_has_its_closed_form():
    m = model_with(arrivals=(3, 4, 5, 6), service=(19, 20, 21, 22))
    m.number = pyo.Expression(expr=m.arrivals / (m.service - m.arrivals))
    result = fo.sweep(m)
    for alpha in result.alphas:
        assert result["number"].cut(alpha) == approx(((3 + alpha) / (19 - 2 * alpha), (6 - alpha) / (13 + 2 * alpha)))
    assert statuses(result, "number") == {"proved"}


def test_the_economic_order_quantity():
    m = model_with(demand=(1100, 1300, 1600), holding=(0.2, 0.225, 0.3))
    m.q = pyo.Var(bounds=(1, None))
    m.cost = pyo.Objective(expr=8 * m.demand / m.q + m.holding * m.q / 2)
    result = fo.sweep(m)
    assert result["q"].core == approx((304.04678, 304.04678))
    assert result["cost"].core == approx((68.410526, 68.410526))
    assert statuses(result, "cost") == {"proved"}
    assert result.witness("q", 0.5, "upper") == approx({"demand": 1450, "holding": 0.2125})
    assert list(result.drivers("q")) == ["holding", "demand"]
    assert sum(result.drivers("q").values()) == approx(1)
    check(result, lambda d, h: {"q": (16 * d / h) ** 0.5, "cost": (16 * d * h) ** 0.5})


def test_a_fuzzy_objective_is_optimised_again_in_each_scenario():
    m = model_with(a=(0, 2, 3), b=(1, 3, 4, 5))
    m.x = pyo.Var([1, 2], within=pyo.NonNegativeReals)
    m.value = pyo.Objective(expr=m.a * m.x[1] + m.b * m.x[2], sense=pyo.maximize)
    m.first = pyo.Constraint(expr=m.x[1] + 3 * m.x[2] <= 6)
    m.second = pyo.Constraint(expr=m.x[1] + m.x[2] <= 4)
    result = fo.sweep(m)
    assert result["value"].support == approx((2, 14))
    assert (result["x[1]"].support, result["x[2]"].support) == (approx((0, 4)), approx((0, 2)))
    check(result, lambda a, b: {"value": max(4 * a, 3 * a + b, 2 * b)})


def test_the_best_of_a_hundred_basins():
    m = model_with(a=(0, 1, 3))
    m.x, m.y = pyo.Var(bounds=(-5.12, 5.12)), pyo.Var(bounds=(-5.12, 5.12))
    ripples = 20 - 10 * pyo.cos(2 * np.pi * m.x) - 10 * pyo.cos(2 * np.pi * m.y)
    m.cost = pyo.Objective(expr=(m.x - m.a) ** 2 + m.y**2 + ripples)
    result, x = fo.sweep(m, alphas=3), np.linspace(0, 0.01, 10_001)
    halfway = ((x - 0.5) ** 2 + 10 - 10 * np.cos(2 * np.pi * x)).min()
    assert result["cost"].support == approx((0, halfway), abs=1e-6)
    assert (result["x"].support, result["y"].support) == (approx((0, 3), abs=1e-8), approx((0, 0), abs=1e-8))


def test_a_pool_s_ends_rest_on_global_optima():
    """With the pool's grade fixed the model is linear. Its local optima lie at degenerate vertices."""
    needs, most = np.array([4.6, 3.1, 3.9]), [550, 300, 420]

    def solve(*prices):
        buy, sell, eye, optima = prices[:4], np.array(prices[4:]), np.eye(3), []
        for grade in np.linspace(3.2, 5.1, 20):
            pooled = buy[2] + (buy[3] - buy[2]) * (grade - 3.2) / 1.9
            rows = np.block([[eye, eye, eye], [np.diag(needs - own) for own in (4.4, 2.9, grade)]])
            found = linear_optimum(np.ravel([[buy[0]], [buy[1]], [pooled]] - sell), A_ub=rows, b_ub=most + [0] * 3)
            optima.append({"gain": -found["cost"], "grade": grade})
        best = max(optimum["gain"] for optimum in optima)
        return [optimum for optimum in optima if optimum["gain"] > best * (1 - 1e-7)]

    result = fo.sweep(pooling(), [0.7], ["gain", "grade"])
    check(result, solve, samples=5)
    assert result.cuts[["lower", "upper"]].iloc[1].tolist() == approx([4.6, 4.6])
