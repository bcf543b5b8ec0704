"""Two more seeded models that fall into blocks, each written for fuzzyopt and by hand for SCIP."""

from typing import Any

import numpy as np
import pyomo.environ as pyo
import pyscipopt

import fuzzyopt as fo
from benchmarks.speed.peers import optimum

_SPREAD = 0.1


def _about(value: float) -> fo.FuzzyParam:
    return fo.FuzzyParam(initialize=fo.Triangular(value * (1 - _SPREAD), value, value * (1 + _SPREAD)))


def _factor(level: float, side: int) -> float:
    """An end of a cut, over the mode."""
    return 1 + _SPREAD * (1 - level) * (2 * side - 1)


class Knapsack:
    """The cost is the value of what does not fit into a fuzzy room."""

    def __init__(self, seed: int, size: int = 200) -> None:
        random = np.random.default_rng(seed)
        self.weights = random.uniform(5, 50, size)
        self.values, self.room = self.weights + random.uniform(0, 20, size), 0.4 * self.weights.sum()

    def model(self) -> Any:
        m = pyo.ConcreteModel()
        m.take, m.room = pyo.Var(range(len(self.weights)), within=pyo.Binary), _about(self.room)
        m.fits = pyo.Constraint(expr=sum(self.weights[k] * take for k, take in m.take.items()) <= m.room)
        m.cost = pyo.Objective(expr=sum(self.values[k] * (1 - take) for k, take in m.take.items()))
        return m

    def scip_cost(self, level: float, side: int) -> float:
        m = pyscipopt.Model()
        take = np.array([m.addVar(vtype="B") for _ in self.weights])
        m.addCons(pyscipopt.quicksum(self.weights * take) <= self.room * _factor(level, 1 - side))
        m.setObjective(pyscipopt.quicksum(self.values * (1 - take)))
        return optimum(m)


class Commitment:
    """One period of unit commitment, with quadratic fuel costs, a reserve and a fuzzy demand."""

    def __init__(self, seed: int, size: int = 60) -> None:
        random = np.random.default_rng(seed)
        self.most = random.uniform(50, 300, size)
        self.least, self.demand = self.most * random.uniform(0.2, 0.6, size), 0.55 * self.most.sum()
        self.fixed, self.price, self.bend = random.uniform([100, 15, 0.002], [900, 30, 0.03], (size, 3)).T

    def model(self) -> Any:
        m, units = pyo.ConcreteModel(), range(len(self.most))
        m.on, m.output = pyo.Var(units, within=pyo.Binary), pyo.Var(units, bounds=(0, None))
        m.demand = _about(self.demand)
        m.above = pyo.Constraint(units, rule=lambda m, k: m.output[k] >= self.least[k] * m.on[k])
        m.below = pyo.Constraint(units, rule=lambda m, k: m.output[k] <= self.most[k] * m.on[k])
        m.meet = pyo.Constraint(expr=sum(m.output.values()) >= m.demand)
        m.reserve = pyo.Constraint(expr=sum(self.most[k] * m.on[k] for k in units) >= 1.15 * m.demand)
        costs = (self.fixed[k] * m.on[k] + self.price[k] * x + self.bend[k] * x**2 for k, x in m.output.items())
        m.cost = pyo.Objective(expr=sum(costs))
        return m

    def scip_cost(self, level: float, side: int) -> float:
        m, demand = pyscipopt.Model(), self.demand * _factor(level, side)
        on, output, square = (np.array([m.addVar(vtype=kind) for _ in self.most]) for kind in "BCC")
        for k, x in enumerate(output):
            m.addCons(x >= self.least[k] * on[k])
            m.addCons(x <= self.most[k] * on[k])
            m.addCons(square[k] >= self.bend[k] * x**2)
        m.addCons(pyscipopt.quicksum(output) >= demand)
        m.addCons(pyscipopt.quicksum(self.most * on) >= 1.15 * demand)
        m.setObjective(pyscipopt.quicksum(self.fixed * on + self.price * output + square))
        return optimum(m)


SHAPES: dict[str, type[Knapsack | Commitment]] = {"knapsack": Knapsack, "unit commitment": Commitment}
