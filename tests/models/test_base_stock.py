import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import minimize_scalar
from scipy.stats import geom

import fuzzyopt as fo
from benchmarks.base_stock import Case
from fuzzyopt.inputs.instances.loading import instance_of
from fuzzyopt.models import order_splitting
from tests.models.splits import split, with_rates

ORDERS = np.arange(1500)


def costs(loads, h, b):
    """The cost of each base stock, straight from the definition (2)."""
    law = np.ones(1)
    for load in loads:
        law = np.convolve(law, geom.pmf(ORDERS + 1, 1 - load))[: len(ORDERS)]
    short = ORDERS - np.arange(120)[:, None]
    return np.where(short > 0, b * short, -h * short) @ law


def best_of_two(rates, demand, h, b, price=0.0):
    """(cost, base stock, first share), with a search for each base stock near the best of a grid."""

    def at(x):
        return costs([x * demand / rates[0], (1 - x) * demand / rates[1]], h, b) + price * x * demand

    bounds = max(0, 1 - rates[1] / demand * 0.98), min(1, rates[0] / demand * 0.98)
    near = np.array([at(x) for x in np.linspace(*bounds, 30)[1:-1]]).min(axis=0).argmin()
    found = {
        S: minimize_scalar(lambda x, S=S: at(x)[S], bounds=bounds, options={"xatol": 1e-9})
        for S in range(max(near - 2, 0), near + 3)
    }
    return min((best.fun, S, best.x) for S, best in found.items())


def test_the_base_stock_is_chosen_with_the_split():
    decision = fo.decide(with_rates([15, 12], demand=10, holding_cost=1, shortage_cost=10))
    assert decision.values["base_stock"] == 3
    assert (decision.values["share[S0]"], decision.score) == pytest.approx((0.579255, 3.092353), abs=1e-6)


def test_equal_loads_are_exact():
    model = with_rates([15, 15], demand=10, holding_cost=1, shortage_cost=10)
    cost = fo.evaluate(model, {"share": {"S0": 0.5, "S1": 0.5}, "base_stock": 2}).objective
    assert cost.core == pytest.approx((3.037037, 3.037037), abs=1e-6)


def test_the_cost_follows_its_definition_for_every_base_stock():
    model = with_rates([15, 12, 12], demand=10, holding_cost=2, shortage_cost=7)
    model.share.set_values({"S0": 0.5, "S1": 0.25, "S2": 0.25})
    expected = costs([5 / 15, 2.5 / 12, 2.5 / 12], 2, 7)
    for stock in (0, 1, 4, model.base_stock.ub):
        model.base_stock.value = stock
        assert pyo.value(model.cost) == pytest.approx(expected[stock], rel=1e-10)


@pytest.mark.parametrize(
    ("rates", "demand", "b", "price"), [([15, 12], 24, 10, 0), ([9, 8], 10, 50, 0), ([12, 11], 10, 5, 2)]
)
def test_the_bound_on_the_base_stock_leaves_the_optimum_in(rates, demand, b, price):
    rows = [{"rate": rates[0], "unit_price": price}, {"rate": rates[1]}]
    decision = fo.decide(split(rows, demand=demand, holding_cost=1, shortage_cost=b))
    cost, stock, share = best_of_two(rates, demand, 1, b, price)
    assert decision.values["base_stock"] == stock
    assert (decision.score, decision.values["share[S0]"]) == pytest.approx((cost, share), rel=1e-6)


def test_a_sweep_spans_the_best_and_the_worst_rates():
    result = fo.sweep(fo.load("sapco_base_stock"), alphas=2, outputs=["cost", "base_stock"])
    best, worst = best_of_two([19, 16], 10, 1, 10), best_of_two([12, 11], 10, 1, 10)
    assert result["cost"].support == pytest.approx((best[0], worst[0]), rel=1e-6)
    assert result["base_stock"].support == (best[1], worst[1])


def test_a_constraint_that_needs_more_stock_than_the_bound_is_not_answered_with_the_bound():
    model = with_rates([9, 8], demand=10, holding_cost=1, shortage_cost=10)
    model.forced = pyo.Constraint(expr=model.share["S0"] >= 0.895)
    with pytest.raises(fo.InfeasibleError, match="base_stock_suffices"):
        fo.decide(model)


def test_data_that_allow_any_base_stock_ask_for_a_limit():
    with pytest.raises(fo.InputError, match="max_base_stock"):
        fo.load("sapco_base_stock", demand=[8, 10, 23])
    assert fo.decide(fo.load("sapco_base_stock", max_base_stock=1)).values["base_stock"] == 1


def test_the_cost_of_many_suppliers_agrees_with_a_scipy_loop_over_the_corners():
    case = Case(10, seed=3)
    result = fo.sweep(case.load(), alphas=2, outputs=["cost"])
    assert result.cuts[["lower", "upper"]].to_numpy() == pytest.approx(case.by_scipy(levels=2), rel=1e-6)


def test_single_sourcing_is_offered_only_where_one_supplier_is_enough():
    data = instance_of(with_rates([15, [9, 12, 16]], demand=10, holding_cost=1, shortage_cost=10)).data
    assert list(order_splitting.baselines(data)) == ["S0"]
