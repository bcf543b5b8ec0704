"""The cost's ends under a fuzzy demand that multiplies every share, against a grid of demands and sets of suppliers."""

import itertools

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fuzzyopt as fo
from tests.cuts.checking import model_with


def sourcing(price, least, most, fixed, demand, revenue=0.0, scale=1.0):
    """Shares of a demand, each of which costs its price plus a tenth of its volume for each unit."""
    m, suppliers = model_with(demand=tuple(scale * np.array(demand))), range(len(price))
    m.share, m.used = pyo.Var(suppliers, bounds=(0, 1)), pyo.Var(suppliers, within=pyo.Binary)
    volume = [m.share[k] * m.demand / scale for k in suppliers]
    m.whole = pyo.Constraint(expr=sum(m.share.values()) == 1)
    m.link = pyo.Constraint(suppliers, rule=lambda m, k: m.share[k] <= m.used[k])
    m.least = pyo.Constraint(suppliers, rule=lambda m, k: volume[k] >= least[k] * m.used[k])
    m.most = pyo.Constraint(suppliers, rule=lambda m, k: volume[k] <= most[k])
    paid = sum(price[k] * q + q**2 / 10 + fixed[k] * m.used[k] for k, q in enumerate(volume))
    m.cost = pyo.Objective(expr=paid - revenue * m.demand / scale)
    return m


def grid(price, least, most, fixed, demand, revenue=0.0):
    """The optimal cost at many demands, by bisection on the marginal cost of each set of suppliers."""
    demands, best = np.linspace(demand[0], demand[-1], 4001), np.inf
    for used in np.array(list(itertools.product((0, 1), repeat=len(price)))):
        low, high = np.full(len(demands), -100.0), np.full(len(demands), 100.0)
        for _ in range(60):
            middle = (low + high) / 2
            volume = np.clip(5 * (middle[:, None] - price), used * least, used * most)
            low, high = np.where(short := volume.sum(axis=1) < demands, middle, low), np.where(short, high, middle)
        cost = volume @ price + (volume**2).sum(axis=1) / 10 + used @ fixed - revenue * demands
        best = np.minimum(best, np.where(np.abs(volume.sum(axis=1) - demands) < 1e-9, cost, np.inf))
    return best[best < np.inf]


def ends(model):
    row = fo.sweep(model, alphas=[0], outputs=["cost"]).cuts.iloc[0]
    return row.lower, row.upper, row.lower_status == "proved", row.upper_status == "proved"


@pytest.mark.parametrize("scale", [1.0, 1e6])
def test_both_ends_lie_at_a_jump_inside_the_cut(scale):
    """Just below 10 all is bought dear, and from 10 on the cheap supplier's minimum is met."""
    found = ends(sourcing([1, 9], [10, 0], [30, 30], [0, 0], (6, 8, 14), scale=scale))
    assert found == (pytest.approx(20), pytest.approx(100, rel=2e-6), True, True)


def test_the_best_demand_may_lie_where_the_margin_turns():
    """Two equal suppliers: the cost is D²/20 − D, which is least at 10."""
    found = ends(sourcing([1, 1], [1, 1], [30, 30], [0, 0], (4, 8, 13), revenue=2))
    assert found == (pytest.approx(-5), pytest.approx(-3.2), True, True)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_no_demand_passes_a_proved_end(seed):
    random = np.random.default_rng(seed)
    price, least, extra, fixed = random.uniform([1, 0, 2, 0], [6, 9, 12, 8], (4, 4)).T
    data = price, least, least + extra, fixed, np.sort(random.uniform(5, 22, 3)), random.choice([0, 5])
    (lower, upper, lower_proved, upper_proved), costs = ends(sourcing(*data)), grid(*data)
    assert lower_proved and costs.min() - 0.05 <= lower <= costs.min() + 1e-5
    assert upper <= costs.max() + 0.05 and (upper >= costs.max() - 1e-4 or not upper_proved)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda m: m.cost.set_value(m.cost.expr + m.share[0] ** 2),
        lambda m: m.cost.set_value(m.cost.expr + pyo.sin(m.demand)),
        lambda m: m.cost.set_value(m.cost.expr + m.share[0]),
        lambda m: m.add_component("rule", pyo.Constraint(expr=m.share[0] * (m.demand + 3) <= 25)),
    ],
)
def test_nothing_is_proved_where_the_volumes_do_not_make_it_convex(spoil):
    spoil(m := sourcing([1, 2], [3, 1], [30, 30], [0, 0], (4, 8, 13)))
    assert ends(m)[2:] == (False, False)


def test_a_fuzzy_demand_in_a_balance_of_whole_units():
    """Only whole demands can be met, and all is made when it is needed, at 5 a unit."""
    m = model_with(demand=(1803.6, 2004, 2204.4))
    m.make, m.stock = (
        pyo.Var(range(3), within=pyo.Integers, bounds=(0, 2600)),
        pyo.Var(range(3), within=pyo.NonNegativeIntegers),
    )
    need = [1500, m.demand, 1700]
    m.balance = pyo.Constraint(
        range(3), rule=lambda m, t: (m.stock[t - 1] if t else 0) + m.make[t] == need[t] + m.stock[t]
    )
    m.cost = pyo.Objective(expr=5 * sum(m.make.values()) + sum(m.stock.values()))
    assert ends(m)[:2] == pytest.approx((5 * (3200 + 1804), 5 * (3200 + 2204)))
