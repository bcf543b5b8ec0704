"""The split with MOQs and one added rule, written for fuzzyopt and by hand for SCIP.

The demand, the rates and the prices are all fuzzy. Each rule is written once, for any kind of variables.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
import pyscipopt

import fuzzyopt as fo
from benchmarks.speed.peers import optimum
from fuzzyopt.arrays import Floats

_RATE, _PRICE, _DEMAND = np.array([0.85, 1, 1.1]), np.array([0.95, 1, 1.1]), np.array([0.9, 1, 1.15])


@dataclass(frozen=True)
class Terms:
    """What a rule is written in: Pyomo's components, or SCIP's variables and one scenario's numbers."""

    share: list[Any]
    used: list[Any]
    capacity: Floats
    demand: Any
    waits: Callable[[], list[Any]]
    size: Callable[[Any], Any]  # the absolute value


def _backup(t: Terms) -> list[Any]:
    own = [float(most) * used for most, used in zip(t.capacity, t.used, strict=True)]
    room = sum(own)
    return [room - each >= 1.2 * t.demand for each in own]


def _regions(t: Terms) -> list[Any]:
    """Each region of five suppliers gets a bounded share, and needs two sources."""
    groups = [range(k, k + 5) for k in range(0, len(t.share) - 4, 5)]
    caps = [sum(t.share[k] for k in group) <= 6 / len(t.share) for group in groups]
    return caps + [sum(t.used[k] for k in group) >= 2 for group in groups]


def _risk(t: Terms) -> list[Any]:
    """Neighbours in the list fail together, so each pair's joint share counts in a variance."""
    pairs = zip(t.share[::2], t.share[1::2], strict=False)
    return [sum((first + second) ** 2 for first, second in pairs) <= 2.5 / len(t.share)]


def _carbon(t: Terms) -> list[Any]:
    """A cap on the emissions of all volume, with a part for each supplier that is used."""
    dirt = 1 + np.arange(len(t.share)) % 4
    volume = sum(float(each) * share * t.demand for each, share in zip(dirt, t.share, strict=True))
    return [volume + 2 * sum(t.used) <= 1.3 * float(t.capacity.sum())]


RULES: dict[str, Callable[[Terms], list[Any]]] = {
    "moq": lambda t: [],
    "concentration": lambda t: [sum(x**2 for x in t.share) <= 1.45 / len(t.share)],
    "mean_wait": lambda t: [sum(t.waits()) <= 0.135],
    "pairs": lambda t: [sum(t.used[k : k + 3]) <= 2 for k in range(len(t.used) - 2)],
    "backup": _backup,
    "little_change": lambda t: [sum(t.size(x - 1 / len(t.share)) for x in t.share) <= 0.6],
    "regions": _regions,
    "risk": _risk,
    "carbon": _carbon,
}


def _at(shape: Floats, level: float, side: int) -> float:
    return float(shape[2 * side] + level * (shape[1] - shape[2 * side]))


class Extended:
    def __init__(self, rule: str, size: int, seed: int) -> None:
        draw, self._rule = np.random.default_rng(seed), RULES[rule]
        self.rate, self.price = draw.uniform(6, 25, size), draw.uniform(0.9, 1.3, size)
        self.capacity = self.rate * draw.uniform(0.5, 0.8, size)
        self.moq, self.fixed = self.rate * draw.uniform(0.15, 0.4, size), draw.uniform(0.1, 1, size)
        self.demand = 0.3 * self.rate.sum()

    def model(self) -> Any:
        rows = [
            {"name": f"s{k}", "rate": list(rate * _RATE), "unit_price": list(self.price[k] * _PRICE)}
            | {"capacity": self.capacity[k], "moq": self.moq[k], "fixed_cost": self.fixed[k]}
            for k, rate in enumerate(self.rate)
        ]
        m = fo.load(
            {"model": "order_splitting", "parameters": {"demand": list(self.demand * _DEMAND)}, "suppliers": rows}
        )

        def waits() -> list[Any]:
            return [x / (m.rate[k] - x * m.demand) for k, x in m.share.items()]

        m.rule = pyo.ConstraintList()
        for row in self._rule(Terms([*m.share.values()], [*m.used.values()], self.capacity, m.demand, waits, abs)):
            m.rule.add(row)
        return m

    def scip_cost(self, level: float, side: int) -> float:
        """At the corner of an end. A queue's length is written as 1/idle − 1, which SCIP can see to be convex."""
        m, demand = pyscipopt.Model(), self.demand * _at(_DEMAND, level, side)
        share, used, queue = ([m.addVar(vtype=kind) for _ in self.rate] for kind in "CBC")
        for k, rate in enumerate(self.rate * _at(_RATE, level, 1 - side)):
            idle = m.addVar(lb=1e-3, ub=1)
            m.addCons(share[k] * demand <= min(rate, self.capacity[k]) * used[k])
            m.addCons(share[k] * demand >= self.moq[k] * used[k])
            m.addCons(idle == 1 - share[k] * demand / rate)
            m.addCons(queue[k] >= idle**-1 - 1)

        def size(value: Any) -> Any:
            m.addConss([(bound := m.addVar()) >= value, bound >= -value])
            return bound

        m.addCons(pyscipopt.quicksum(share) == 1)
        for row in self._rule(Terms(share, used, self.capacity, demand, lambda: [q / demand for q in queue], size)):
            m.addCons(row)
        spend = self.price * _at(_PRICE, level, side) * demand * np.array(share)
        m.setObjective(pyscipopt.quicksum([*queue, *spend, *(self.fixed * np.array(used))]))
        return optimum(m)
