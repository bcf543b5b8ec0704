"""Optima with an infinite slope, dependent rows or a worthless stationary point beside them."""

import numpy as np
import pyomo.environ as pyo
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with


def test_economies_of_scale_may_be_best_left_unused():
    # A concave cost is least at an end: make all 50, or buy them all for 100.
    m = model_with(rate=(4, 8, 20))
    m.make, m.buy = pyo.Var(bounds=(0, 100)), pyo.Var(bounds=(0, 100))
    m.meet = pyo.Constraint(expr=m.make + m.buy == 50)
    m.cost = pyo.Objective(expr=m.rate * m.make**0.6 + 2 * m.buy)
    assert fo.sweep(m, alphas=3)["cost"].support == approx((4 * 50**0.6, 100))
    decision = fo.decide(m)
    assert decision.score == approx(100)
    assert decision.values == approx({"make": 0, "buy": 50}, abs=1e-6)


def test_a_repeated_equality_changes_nothing():
    # x = 2p and y = p, so the cost is 5p².
    m = model_with(p=(1, 2, 4))
    m.x, m.y = pyo.Var(bounds=(0, 20), initialize=1), pyo.Var(bounds=(0, 20), initialize=1)
    m.total = pyo.Constraint(expr=m.x + m.y == 3 * m.p)
    m.gap = pyo.Constraint(expr=m.x - m.y == m.p)
    m.total_again = pyo.Constraint(expr=2 * m.x + 2 * m.y == 6 * m.p)
    m.cost = pyo.Objective(expr=m.x**2 + m.y**2)
    assert fo.sweep(m, alphas=3)["cost"].support == approx((5, 80))


def test_the_worse_end_of_a_reactor_is_not_its_idle_state():
    """A stirred tank with A → B → C and 2A → D, whose flow is chosen for the most B."""
    nominal = {"k1": 0.8, "k2": 1.6, "k3": 1.7e-4, "feed": 10_000}
    m = model_with(**{name: (0.9 * value, value, 1.1 * value) for name, value in nominal.items()})
    m.flow = pyo.Var(initialize=1, within=pyo.PositiveReals)
    c = m.c = pyo.Var(list("ABCD"), initialize={"A": 4000, "B": 1500, "C": 1500, "D": 1000}, within=pyo.PositiveReals)
    formed = {
        "A": m.flow * m.feed - m.k1 * c["A"] - 2 * m.k3 * c["A"] ** 2,
        "B": m.k1 * c["A"] - m.k2 * c["B"],
        "C": m.k2 * c["B"],
        "D": m.k3 * c["A"] ** 2,
    }
    m.balance = pyo.Constraint(list("ABCD"), rule=lambda m, species: formed[species] == m.flow * c[species])
    m.product = pyo.Objective(expr=c["B"], sense=pyo.maximize)

    def most(change):
        """By a scan of the flow. More k1 and feed help, and more k2 and k3 harm."""
        k1, k2, k3, feed = np.array(list(nominal.values())) * (1 + change * np.array([1, -1, -1, 1]))
        flow = np.geomspace(1e-2, 1e2, 50_001)
        a = (np.sqrt((flow + k1) ** 2 + 8 * k3 * flow * feed) - flow - k1) / (4 * k3)
        return (k1 * a / (flow + k2)).max()

    for cut in fo.sweep(m, alphas=2, outputs=["product"]).cuts.itertuples():
        spread = 0.1 * (1 - cut.alpha)
        assert (cut.lower, cut.upper) == approx((most(-spread), most(spread)))
