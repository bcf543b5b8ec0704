"""Budgets, timed: python -m benchmarks.robust.portfolio. It needs the extra `benchmark`.

Bertsimas and Sim's portfolio beside RSOME, each with its own default solver and its build included; and 200 suppliers
with minimum orders, with a budget on their prices and without one. A time is the least CPU time of a few runs.
"""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from rsome import norm, ro

import fuzzyopt as fo
from fuzzyopt.instances.bertsimas_sim import portfolio

_BUDGET = 5


def ours(count: int) -> float:
    m = portfolio(count)
    fo.budget(m.returns, _BUDGET)
    return fo.decide(m, "worst_case").score


def rsomes(count: int) -> float:
    i = np.arange(1, count + 1)
    usual, spread = 1.15 + 0.05 * i / count, 0.05 / (3 * count) * np.sqrt(2 * i * count * (count + 1))
    model = ro.Model()
    held, z = model.dvar(count), model.rvar(count)
    model.maxmin((usual + spread * z) @ held, norm(z, np.inf) <= 1, norm(z, 1) <= _BUDGET)
    model.st(held.sum() == 1, held >= 0)
    model.solve(display=False)
    return float(model.get())


def suppliers(budgets: list[dict[str, Any]]) -> Any:
    random = np.random.default_rng(0)
    rows = [
        {
            "name": f"S{k}",
            "unit_price": [price * random.uniform(0.9, 0.98), price, price * random.uniform(1.05, 1.4)],
            "rate": random.uniform(40, 120),
            "moq": random.uniform(5, 25),
        }
        for k, price in enumerate(random.uniform(9, 12, 200))
    ]
    parameters = {"demand": [900, 1000, 1200], "shortage_cost": 20}
    return fo.load({"model": "order_splitting", "parameters": parameters, "suppliers": rows, "budgets": budgets})


def timed(work: Callable[[], Any], runs: int) -> tuple[float, Any]:
    seconds = math.inf
    for _ in range(runs):
        began, answer = time.process_time(), work()
        seconds = min(seconds, time.process_time() - began)
    return seconds, answer


def main() -> None:
    for count in (150, 1500):
        (own, answer), (peer, theirs) = (timed(partial(f, count), 3) for f in (ours, rsomes))
        assert math.isclose(answer, theirs, rel_tol=1e-6), (answer, theirs)
        print(f"{count} shares: {own:.3f} s, RSOME {peer:.3f} s, ratio {own / peer:.2f}", flush=True)
    models = suppliers([]), suppliers([{"of": "unit_price", "at_most": 3}])
    verbs: dict[str, Any] = {
        "decide": fo.decide,
        "decide by worst_case": partial(fo.decide, criterion="worst_case"),
        "sweep of the cost": partial(fo.sweep, outputs=["cost"]),
    }
    for name, verb in verbs.items():
        box, budget = (timed(partial(verb, m), 1)[0] for m in models)
        print(
            f"200 suppliers, {name}: {budget:.2f} s, with no budget {box:.2f} s, ratio {budget / box:.2f}", flush=True
        )


if __name__ == "__main__":
    main()
