"""Two linear integer programs from the textbooks, each written for fuzzyopt and as a loop that calls HiGHS."""

from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.arrays import Floats

_SPREAD = 0.1


class _Textbook:
    """The first few demands are fuzzy. The cost is least when all are low, and the loop is told so."""

    demand: Floats

    def __init__(self, fuzzy: int) -> None:
        self._fuzzy = fuzzy

    def _write(self, variables: Any, demand: list[Any]) -> tuple[Any, list[Any]]:
        raise NotImplementedError

    def model(self) -> Any:
        m, spread = pyo.ConcreteModel(), np.array([1 - _SPREAD, 1, 1 + _SPREAD])
        fuzzy = {k: fo.Triangular(*each * spread) for k, each in enumerate(self.demand[: self._fuzzy])}
        m.demand, m.x, m.rows = fo.FuzzyParam(list(fuzzy), initialize=fuzzy), pyo.VarList(), pyo.ConstraintList()

        def variable(binary: bool) -> Any:
            (added := m.x.add()).domain = pyo.Binary if binary else pyo.NonNegativeReals
            return added

        cost, rows = self._write(variable, [*m.demand.values(), *self.demand[self._fuzzy :].tolist()])
        m.cost = pyo.Objective(expr=cost)
        for row in rows:
            m.rows.add(row)
        return m

    def highs_cost(self, level: float, side: int) -> float:
        highs, demand = highspy.Highs(), self.demand.copy()
        for name, value in {"output_flag": False, "threads": 1, "mip_rel_gap": 1e-6}.items():
            highs.setOptionValue(name, value)
        demand[: self._fuzzy] *= 1 + _SPREAD * (1 - level) * (2 * side - 1)
        cost, rows = self._write(lambda binary: highs.addBinary() if binary else highs.addVariable(), demand.tolist())
        highs.addConstrs(rows)
        highs.minimize(cost)
        return float(highs.getObjectiveValue())


class LotSizing(_Textbook):
    def __init__(self, seed: int, fuzzy: int, periods: int = 12) -> None:
        super().__init__(fuzzy)
        random = np.random.default_rng(seed)
        self.demand, self.setup = random.uniform(20, 80, periods), random.uniform(85, 125, periods).tolist()

    def _write(self, variable: Any, demand: list[Any]) -> tuple[Any, list[Any]]:
        cost, rows, before = 0, [], 0
        for setup, need in zip(self.setup, demand, strict=True):
            on, made, stock = variable(True), variable(False), variable(False)
            rows += [before + made - stock == need, made <= 200 * on]
            cost, before = cost + setup * on + stock + 3 * made, stock
        return cost, rows


class FacilityLocation(_Textbook):
    def __init__(self, seed: int, fuzzy: int, sites: int = 10, customers: int = 25) -> None:
        super().__init__(fuzzy)
        random = np.random.default_rng(seed)
        self.demand, self.fixed = random.uniform(5, 35, customers), random.uniform(300, 700, sites).tolist()
        self.capacity = (random.uniform(1.5, 4, sites) * self.demand.sum() / sites).tolist()
        apart = random.random((sites, 1, 2)) - random.random((customers, 2))
        self.distance = (10 * np.linalg.norm(apart, axis=2)).tolist()

    def _write(self, variable: Any, demand: list[Any]) -> tuple[Any, list[Any]]:
        flows, cost, rows = [[variable(False) for _ in demand] for _ in self.fixed], 0, []
        for fixed, most, distances, own in zip(self.fixed, self.capacity, self.distance, flows, strict=True):
            rows.append(sum(own) <= most * (on := variable(True)))
            cost = cost + fixed * on + sum(far * flow for far, flow in zip(distances, own, strict=True))
        return cost, rows + [sum(own[k] for own in flows) == need for k, need in enumerate(demand)]


TEXTBOOK: dict[str, type[LotSizing | FacilityLocation]] = {
    "lot sizing": LotSizing,
    "facility location": FacilityLocation,
}
