"""python -m benchmarks.robust.inventory [ROWS]

The 24-week plan of Ben-Tal, Goryashko, Guslitzer and Nemirovski (2004) with affine rules, beside RSOME. Both times
include building the model, and ours includes the plan's fuzzy cost, its checks and the hindsight bound.
"""

import math
import sys
import time
from collections.abc import Callable

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo

WEEKS = 24
SEASON = 1 + 0.5 * np.sin(np.pi * np.arange(WEEKS) / 12)
COSTS = np.outer([1, 1.5, 2], SEASON)
KNOWN = [
    (0.2, 1, 44_272.83),
    (0.2, 0, 44_198.65),
    (0.2, 2, 44_582.50),
    (0.025, 1, 35_104.67),
    (0.025, WEEKS, 35_279.10),
    (0.2, 3, math.inf),
]
"""The demand's spread, the delay, and the least worst-case cost."""


def ours(spread: float, delay: int) -> float:
    m, ends = pyo.ConcreteModel(), np.outer(1000 * SEASON, [1 - spread, 1, 1 + spread]).tolist()
    m.weeks, m.factories = pyo.RangeSet(0, WEEKS - 1), pyo.RangeSet(0, 2)
    m.demand = fo.FuzzyParam(m.weeks, initialize={t: fo.Triangular(*ends[t]) for t in m.weeks})
    m.make = pyo.Var(m.factories, m.weeks, bounds=(0, 567))
    m.total = pyo.Constraint(m.factories, rule=lambda m, i: sum(m.make[i, :]) <= 13_600)
    m.stock = pyo.Constraint(
        m.weeks, rule=lambda m, t: (0, sum(sum(m.make[:, u]) - m.demand[u] for u in range(t + 1)), 1500)
    )
    m.cost = pyo.Objective(expr=sum(COSTS[i, t] * m.make[i, t] for i, t in m.make))
    fo.adapt(m.make, m.demand, over=m.weeks, delay=delay)
    try:
        return fo.decide(m, "worst_case").score
    except fo.InfeasibleError:
        return math.inf


def by_rsome(spread: float, delay: int) -> float:
    from rsome import ro

    model = ro.Model()
    demand, make = model.rvar(WEEKS), model.ldr((3, WEEKS))
    for t in range(delay, WEEKS):
        make[:, t].adapt(demand[: t - delay + 1])
    model.minmax((COSTS * make).sum(), demand >= 1000 * SEASON * (1 - spread), demand <= 1000 * SEASON * (1 + spread))
    gained = np.tri(WEEKS) @ (make.sum(axis=0) - demand)
    model.st(make >= 0, make <= 567, make.sum(axis=1) <= 13_600, gained >= 0, gained <= 1500)
    model.solve(display=False)
    return float(model.get()) if model.optimal() else math.inf


def _timed(solve: Callable[[float, int], float], spread: float, delay: int) -> tuple[float, float]:
    began = time.process_time()
    return solve(spread, delay), time.process_time() - began


def main(rows: int = len(KNOWN)) -> None:
    for solve in (ours, by_rsome):
        solve(0.025, WEEKS - 1)  # so that no import is timed
    print("spread delay       cost   fuzzyopt    RSOME   ratio")
    for spread, delay, known in KNOWN[:rows]:
        (cost, own), (other, peer) = (_timed(solve, spread, delay) for solve in (ours, by_rsome))
        print(f"{spread:6.1%} {delay:5} {cost:10,.2f} {own:8.2f} s {peer:6.2f} s {own / peer:7.2f}", flush=True)
        if not round(cost, 2) == round(other, 2) == known:
            raise SystemExit(f"The known cost is {known:,.2f}, and RSOME finds {other:,.2f}.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
