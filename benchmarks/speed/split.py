"""The seeded order split that every contender solves."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.arrays import Flags, Floats

LEVELS = np.arange(11) / 10
KINDS = "most used", "few used", "regions"


@dataclass(frozen=True)
class Split:
    rates: Floats  # one trapezoid per row
    capacity: Floats  # inf where there is none
    demand: float
    group: Flags
    group_limit: float
    """The most that the group's shares may add up to. It binds, so no closed form applies."""

    @classmethod
    def of(cls, size: int, seed: int = 0) -> "Split":
        """About a fifth of the suppliers are idle, and a quarter have a capacity."""
        random = np.random.default_rng(seed)
        centre = random.uniform(2, 30, size)
        spreads = random.uniform([0.75, 0.92, 1.0, 1.1], [0.9, 1.0, 1.08, 1.25], (size, 4))
        capacity = np.where(random.random(size) < 0.25, centre * random.uniform(0.25, 0.6, size), np.inf)
        group = np.arange(size) % 3 == 0
        limit = 0.85 * centre[group].sum() / centre.sum()
        return cls(centre[:, None] * spreads, capacity, 0.35 * centre.sum(), group, limit)

    def model(self, extended: bool = True, regions: bool = False, **columns: Floats) -> Any:
        """With `regions`, each of three has a cap, and the number of suppliers has a limit that binds."""
        rows = [
            {"name": f"S{k}", "rate": rate.tolist(), "capacity": None if np.isinf(most) else most}
            | {key: float(column[k]) for key, column in columns.items()}
            for k, (rate, most) in enumerate(zip(self.rates, self.capacity.tolist(), strict=True))
        ]
        instance: dict[str, Any] = {"model": "order_splitting", "parameters": {"demand": self.demand}}
        if regions:
            rows = [row | {"region": "ABC"[k % 3]} for k, row in enumerate(rows)]
            caps = {"A": 0.3, "B": 0.33, "C": 0.45}
            instance["rules"] = [{"by": "region", "only": name, "max_share": cap} for name, cap in caps.items()]
            instance["parameters"]["max_suppliers"] = len(rows) // 2
        m = fo.load(instance | {"suppliers": rows})
        if extended:
            members = (m.share[f"S{k}"] for k in np.flatnonzero(self.group))
            m.group = pyo.Constraint(expr=pyo.quicksum(members) <= self.group_limit)
        return m

    @property
    def terms(self) -> dict[str, Floats]:
        """For each supplier a fixed cost, and an MOQ that is near what it would get without one."""
        random, size = np.random.default_rng(1), len(self.rates)
        moq = np.minimum(self.rates[:, 0] * random.uniform(0.2, 0.5, size), 0.9 * self.capacity)
        return {"moq": moq, "fixed_cost": random.uniform(0.05, 0.4, size)}

    def with_moqs(self, kind: str = "most used") -> Any:
        split = replace(self, demand=100.0) if kind == "few used" else self
        return split.model(kind != "regions", kind == "regions", **self.terms)

    def corner(self, output: int, level: float, side: int) -> Floats:
        """The rates at an end. Output 0 is the cost, which falls as rates rise; a share rises with its own alone."""
        a, b, c, d = self.rates.T
        fast = np.full(len(a), side == 0)
        if output:
            fast[output - 1] = side == 1
        return np.where(fast, d + level * (c - d), a + level * (b - a))
