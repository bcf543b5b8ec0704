"""The split with a base stock, beside a SciPy loop: `python -m benchmarks.base_stock [--suppliers 5 12 30] [--seed 7]`.

The loop is told that the cost's ends lie at 22 corners. At each it starts from the last one's split and stock, runs
SLSQP, and steps the stock while that pays. Times are CPU seconds in one process, without imports and loading.
"""

import argparse
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.signal import lfilter

import fuzzyopt as fo

HOLDING, SHORTAGE = 1.0, 10.0
RATE, PRICE, DEMAND = np.array([[0.85, 1, 1.1], [0.95, 1, 1.1], [0.9, 1, 1.15]])
"""Each triangle, as multiples of its peak."""


class Case:
    def __init__(self, count: int, seed: int) -> None:
        draw = np.random.default_rng(seed)
        self.rate, self.price = draw.uniform(6, 25, count), draw.uniform(0.9, 1.3, count)
        self.capacity, self.demand = self.rate * draw.uniform(0.5, 0.8, count), 0.3 * self.rate.sum()

    def load(self) -> Any:
        suppliers = [
            {"name": f"s{k}", "rate": list(rate * RATE), "unit_price": list(price * PRICE), "capacity": capacity}
            for k, (rate, price, capacity) in enumerate(zip(self.rate, self.price, self.capacity, strict=True))
        ]
        parameters = {"demand": list(self.demand * DEMAND), "holding_cost": HOLDING, "shortage_cost": SHORTAGE}
        return fo.load({"model": "order_splitting", "parameters": parameters, "suppliers": suppliers})

    def by_scipy(self, levels: int = 11) -> Any:
        """The lower and the upper end of the cost at evenly spaced levels."""
        ends, shares, stock = np.empty((levels, 2)), self.rate / self.rate.sum(), len(self.rate)
        for side, level in [*((0, k) for k in range(levels)), *((1, k) for k in reversed(range(levels)))]:
            rate, price, demand = (
                1 + (1 - level / (levels - 1)) * (end - 1)
                for end in (RATE[2 - 2 * side], PRICE[2 * side], DEMAND[2 * side])
            )
            solve = partial(self._best_split, rate * self.rate, price * self.price, demand * self.demand)
            best = solve(stock, shares)
            for step in (1, -1):
                began = stock
                while stock + step >= 0 and (other := solve(stock + step, best.x)).fun < best.fun:
                    best, stock = other, stock + step
                if stock != began:
                    break
            ends[level, side], shares = best.fun, best.x
        return ends

    def _best_split(self, rate: Any, price: Any, demand: float, stock: int, start: Any) -> Any:
        def cost(shares: Any) -> float:
            loads, law = shares * demand / rate, np.eye(1, stock + 1)[0]
            for load in loads:
                law = lfilter([1 - load], [1, -load], law)
            on_hand, open_orders = (stock - np.arange(stock + 1)) @ law, (loads / (1 - loads)).sum()
            return float((HOLDING + SHORTAGE) * on_hand + SHORTAGE * (open_orders - stock) + demand * price @ shares)

        bounds = [(0, most) for most in self.capacity / demand]
        whole = {"type": "eq", "fun": lambda shares: shares.sum() - 1, "jac": np.ones_like}
        return minimize(
            cost, start, method="SLSQP", bounds=bounds, constraints=whole, tol=1e-9, options={"maxiter": 500}
        )


def _timed(work: Callable[[], Any]) -> tuple[Any, float]:
    began = time.process_time()
    return work(), time.process_time() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--suppliers", type=int, nargs="+", default=[5, 12, 30])
    parser.add_argument("--seed", type=int, default=7)
    parser.add_argument("--without", choices=["sweep", "decide"], nargs="+", default=[])
    options = parser.parse_args()
    fo.decide(fo.load("sapco_base_stock"))  # pays for the imports
    for count in options.suppliers:
        case = Case(count, options.seed)
        (model, building), (ends, loop) = _timed(case.load), _timed(case.by_scipy)
        print(f"{count} suppliers: loading {building:.2f} s, the SciPy loop {loop:.2f} s", flush=True)
        if "sweep" not in options.without:
            result, seconds = _timed(partial(fo.sweep, model, outputs=["cost"]))
            apart = np.abs(result.cuts[["lower", "upper"]].to_numpy() / ends - 1).max()
            print(
                f"  sweep  {seconds:6.2f} s, {seconds / loop:5.2f} times the loop; ends differ by {apart:.0e}",
                flush=True,
            )
        if "decide" not in options.without:
            decision, seconds = _timed(partial(fo.decide, model))
            outcome = f"score {decision.score:.6f}, stock {decision.values['base_stock']:g}, {decision.status}"
            print(f"  decide {seconds:6.2f} s, {seconds / loop:5.2f} times the loop; {outcome}", flush=True)


if __name__ == "__main__":
    main()
