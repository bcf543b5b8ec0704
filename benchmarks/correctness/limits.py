"""Models that are empty or unbounded at some levels, and models that only come close."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import Candidates, Problem, factors
from fuzzyopt.arrays import Floats


def _greatest_ratio(vertices: Floats, alpha: float) -> float:
    """The greatest p₁/p₀ in a cut. A level below 0 reaches past the support."""
    (a, b, _, _), (_, _, c, d) = vertices
    return float((d + alpha * (c - d)) / (a + alpha * (b - a)))


def overloaded(random: np.random.Generator) -> Problem:
    """A demand that the capacity can meet only up to some level, or, now and then, at none. x is the cheaper source."""
    vertices, (capacity, spare, bend) = factors(random, 2), random.uniform([5, 0.2, 0.05], [20, 0.6, 0.2])
    demand = capacity * (1 + spare) * _greatest_ratio(vertices, random.uniform(-0.1, 0.95))
    rate, curved = random.uniform(2, 4), random.random() < 0.5

    def cost(x: Any, y: Any) -> Any:
        return x + rate * y + bend * y**2 if curved else x + rate * y

    def declare(m: Any, p: list[Any]) -> None:
        m.x, m.y = pyo.Var(bounds=(0, capacity * p[1])), pyo.Var(bounds=(0, None))
        m.spare = pyo.Constraint(expr=m.y <= spare * capacity * p[1])
        m.meet = pyo.Constraint(expr=m.x + m.y >= demand * p[0])
        m.goal = pyo.Objective(expr=cost(m.x, m.y))

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        x = np.minimum(demand * p[0], capacity * p[1])
        y = demand * p[0] - x
        return Candidates.of(cost(x, y), cost(x, y), breach=(y - spare * capacity * p[1]) / demand)

    return Problem(vertices, ["goal"], declare, candidates)


def runaway(random: np.random.Generator) -> Problem:
    """Buying to resell has no limit, and pays below some level, or, now and then, at none. Own stock y always sells."""
    vertices, (stock, price) = factors(random, 2), random.uniform(2, 8, 2)
    cost = price * _greatest_ratio(vertices, random.uniform(-0.1, 0.95))
    integer, curved = random.random(2) < 0.3

    def declare(m: Any, p: list[Any]) -> None:
        m.bought = pyo.Var(within=pyo.NonNegativeIntegers if integer else pyo.NonNegativeReals)
        m.sold, m.y = pyo.Var(bounds=(0, None)), pyo.Var(bounds=(0, stock))
        m.supply = pyo.Constraint(expr=m.sold <= m.bought + m.y)
        wear = m.y**2 / 100 if curved else 0
        m.goal = pyo.Objective(expr=price * p[1] * m.sold - cost * p[0] * m.bought - wear, sense=pyo.maximize)

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        gain = price * p[1] * stock - curved * stock**2 / 100
        gain = np.where(price * p[1] > cost * p[0], np.inf, gain)
        return Candidates.of(-gain, gain)

    return Problem(vertices, ["goal"], declare, candidates)


def near_pole(random: np.random.Generator) -> Problem:
    """max x with (p₀ − c)·x ≤ p₁, where c lies 1e-2 to 1e-6 below the support: large, but bounded."""
    vertices = factors(random, 2)
    pole = vertices[0, 0] - 10 ** random.uniform(-6, -2)

    def declare(m: Any, p: list[Any]) -> None:
        m.x = pyo.Var(bounds=(0, None))
        m.queue = pyo.Constraint(expr=(p[0] - pole) * m.x <= p[1])
        m.goal = pyo.Objective(expr=m.x, sense=pyo.maximize)

    def candidates(p: Floats) -> Candidates:
        x = p[:, [1]] / (p[:, [0]] - pole)
        return Candidates.of(-x, x)

    return Problem(vertices, ["goal"], declare, candidates, typical=1)
