"""Models with one number far above the rest: a penalty or a big-M."""

import itertools
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import Candidates, Problem, dot, factors, fillings
from fuzzyopt.arrays import Floats


def overtime(random: np.random.Generator, paid: bool = False) -> Problem:
    """Three products share some hours, and overtime costs 1e4 to 1e12 an hour, so it is a last resort.

    If `paid`, a promised quantity needs it in some scenarios. Brute force fills the hours in each order.
    """
    vertices, penalty = factors(random, 2), 10 ** random.uniform(4, 12)
    margin, most = random.uniform(0.02, 0.5, 3), random.uniform(30, 60, 3)
    hours = random.uniform(0.3, 0.5) * most.sum()
    promised = hours * (vertices[0, 0] + (random.uniform(0.2, 0.9) * (1 - vertices[0, 0]) if paid else -0.1))

    def profit(x: Any, extra: Any, p: Any) -> Any:
        return p[1] * float(margin[0]) * x[0] + dot(margin[1:], [x[1], x[2]]) - penalty * extra

    def declare(m: Any, p: list[Any]) -> None:
        m.x = pyo.Var(range(3), bounds=lambda _, i: (0, most[i] + promised * (i == 2)))
        m.extra = pyo.Var(bounds=(0, None))
        m.hours = pyo.Constraint(expr=sum(m.x.values()) <= hours * p[0] + m.extra)
        m.promise = pyo.Constraint(expr=m.x[2] >= promised)
        m.goal = pyo.Objective(expr=profit(m.x, m.extra, p), sense=pyo.maximize)

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        spare = hours * p[0] - promised
        x = fillings(most, np.maximum(spare, 0))
        x[2] += promised
        value = profit(x, np.maximum(-spare, 0), p)
        return Candidates.of(-value, value, x[0])

    return Problem(vertices, ["goal", "x[0]"], declare, candidates, typical=10)


def big_m(random: np.random.Generator) -> Problem:
    """Sites with fixed charges, linked by an M of 1e4 to 1e12. Brute force fills each set of sites, cheapest first.

    In some models the sites have no capacities, and in some a shortage is allowed at a penalty that is never worth it.
    """
    count, (big, penalty) = int(random.integers(3, 8)), 10 ** random.uniform(4, 12, 2)
    opening, rate, capacity = random.uniform([20, 1, 15], [60, 7, 40], (count, 3)).T
    demand, capped, short = random.uniform(0.3, 0.5) * capacity.sum(), *(random.random(2) < [0.7, 0.5])

    def declare(m: Any, p: list[Any]) -> None:
        m.x = pyo.Var(range(count), bounds=lambda _, i: (0, capacity[i] if capped else None))
        m.open = pyo.Var(range(count), within=pyo.Binary)
        m.link = pyo.Constraint(range(count), rule=lambda m, i: m.x[i] <= big * m.open[i])
        supply, cost = sum(m.x.values()), dot(opening, m.open) + p[1] * dot(rate, m.x)
        if short:
            m.short = pyo.Var(bounds=(0, None))
            supply, cost = supply + m.short, cost + penalty * m.short
        m.meet = pyo.Constraint(expr=supply >= demand * p[0])
        m.goal = pyo.Objective(expr=cost)

    opened, order = np.array(list(itertools.product([0, 1], repeat=count))), np.argsort(rate)
    room = (opened * (capacity if capped else 2 * demand))[:, order].cumsum(axis=1)

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        running = np.diff(np.minimum(room, demand * p[0, :, :, None]), prepend=0) @ rate[order]
        cost, lack = opened @ opening + p[1] * running, demand * p[0] - room[:, -1]
        if short:  # worth paying on a sliver of demand, which would otherwise open another site
            cost, lack = cost + penalty * np.maximum(lack, 0), 0 * lack
        return Candidates.of(cost, cost, breach=lack)

    return Problem(factors(random, 2), ["goal"], declare, candidates)


def squared_penalty(random: np.random.Generator) -> Problem:
    """min Σaᵢ(xᵢ − tᵢ)² + p₁ + P·(Σx − p₀·d)², with a closed form.

    P is 1e3 to 1e7. Beyond that, rounding alone moves x by about the tolerance of a witness.
    """
    (a, t), penalty = random.uniform(0.5, 3, (2, 3)), 10 ** random.uniform(3, 7)
    total = t.sum() * random.uniform(0.7, 1.5)

    def declare(m: Any, p: list[Any]) -> None:
        m.x = pyo.Var(range(3))
        miss = sum(m.x.values()) - total * p[0]
        m.goal = pyo.Objective(expr=dot(a, [(m.x[i] - t[i]) ** 2 for i in m.x]) + p[1] + penalty * miss**2)

    def candidates(scenarios: Floats) -> Candidates:
        p = scenarios.T[:, :, None]
        gap = total * p[0] - t.sum()
        price = gap / ((1 / a).sum() + 1 / penalty)
        return Candidates.of(price * gap + p[1], price * gap + p[1], t[0] + price / a[0])

    return Problem(factors(random, 2), ["goal", "x[0]"], declare, candidates)
