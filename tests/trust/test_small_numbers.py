"""A tiny limit is held as closely as any other, a base may be 0, and a narrow optimum is found."""

import math

import pyomo.environ as pyo
import pytest
from pytest import approx

import fuzzyopt as fo
from tests.cuts.checking import model_with


@pytest.mark.parametrize(
    ("safe", "needed"),
    [
        (lambda m: 0.1**m.n <= 2e-12, 12),
        (lambda m: 0.1**m.n + 0.2**m.n <= 2e-12, 17),
        (lambda m: 0.1**m.n <= m.price * 1e-15 * 2, 15),
        (lambda m: (m.price / 30) ** m.n <= 2e-12, 12),
    ],
)
def test_a_tiny_limit_on_a_chance_is_met_in_integers(safe, needed):
    m = model_with(price=(1, 2, 3))
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 20))
    m.safe, m.cost = pyo.Constraint(expr=safe(m)), pyo.Objective(expr=m.price * m.n)
    assert fo.decide(m).values == {"n": needed}


def test_zero_to_the_power_of_a_binary():
    crews = range(4)
    m = model_with(fee=(1, 2, 3))
    m.extra, m.sent = pyo.Var(bounds=(0, 3)), pyo.Var(crews, crews, within=pyo.Binary)
    m.once = pyo.Constraint(crews, rule=lambda m, c: sum(m.sent[c, :]) <= 1)
    loss = sum(10 * math.prod((0.5 * (c != f)) ** m.sent[c, f] for c in crews) for f in crews)
    m.cost = pyo.Objective(expr=m.fee + m.extra + loss)
    assert fo.decide(m).score == approx(2)


def test_the_tip_of_a_rippled_cone_is_found():
    m = model_with(c=(1.3, 1.3, 1.3))
    m.x = pyo.Var([0, 1], bounds=(-6, 6))
    u, v = m.x[0] - m.c, m.x[1]
    ripples = pyo.exp(pyo.cos(6 * u) / 2 + pyo.cos(6 * v) / 2)
    m.cost = pyo.Objective(expr=m.c - 9 * pyo.exp(-0.3 * pyo.sqrt(u**2 + v**2)) - ripples)
    cut = fo.sweep(m, [0], "cost").cuts.iloc[0]
    assert (cut.upper, cut.upper_status) == (approx(1.3 - 9 - math.e), "proved")


def test_a_scenario_beside_a_pole_keeps_its_best_integers():
    m = model_with(p=(-0.5, 0, 2))
    m.n = pyo.Var(within=pyo.Integers, bounds=(0, 40))
    m.cost = pyo.Objective(expr=(m.n - 5) / m.p + (0.33 - m.p) * m.n)
    assert fo.sweep(m, [0], "cost").cuts.upper[0] < 0
