"""A model of one or two variables and one fuzzy parameter, whose objective and constraint are random trees."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from benchmarks.correctness.trees import Evaluation, Tree, grown, written
from fuzzyopt.arrays import Floats

_TASKS = ("sweep", "sweep", "sweep", "signed_distance", "worst_case", "most_possible")
_POINTS = {1: 1201, 2: 121}  # along each continuous variable, by how many there are
FURTHEST = 1e6
"""Where the grid of a variable without an upper bound ends."""


@dataclass(frozen=True)
class Variable:
    low: float
    high: float
    integer: bool
    unit: float  # the model's variable is the tree's, times this


@dataclass(frozen=True)
class TreeProblem:
    """min objective  s.t.  row ≤ limit. The model may maximise its negative, and has both in other units."""

    variables: dict[str, Variable]
    vertices: tuple[float, float, float]
    objective: Tree
    row: Tree
    limit: float  # inf where there is no constraint
    objective_unit: float  # negative to maximise
    row_unit: float
    task: str  # "sweep", or a criterion of `decide`

    def model(self) -> Any:
        m = pyo.ConcreteModel()
        m.p = fo.FuzzyParam(initialize=fo.Triangular(*self.vertices))
        leaves = {"p": m.p}
        for name, each in self.variables.items():
            bounds = each.low * each.unit, each.high * each.unit
            m.add_component(name, pyo.Var(within=pyo.Integers if each.integer else pyo.Reals, bounds=bounds))
            leaves[name] = m.component(name) / each.unit
        sense = pyo.minimize if self.objective_unit > 0 else pyo.maximize
        m.cost = pyo.Objective(expr=self.objective_unit * written(self.objective, leaves), sense=sense)
        if self.limit < np.inf:
            m.row = pyo.Constraint(expr=self.row_unit * written(self.row, leaves) <= self.row_unit * self.limit)
        return m

    def grid(self) -> Floats:
        """Points as rows. It holds every value of an integer."""
        count = _POINTS.get(sum(not each.integer for each in self.variables.values()), 0)
        axes = []
        for each in self.variables.values():
            if each.integer:
                axes.append(np.arange(each.low, each.high + 1))
            elif each.high == np.inf:
                axes.append(each.low + np.append(np.linspace(0, 8, count), np.geomspace(8, FURTHEST, count // 4)))
            else:
                axes.append(np.linspace(each.low, each.high, count))
        return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))

    def at(self, x: Floats, p: Floats) -> tuple[Floats, Floats, Evaluation]:
        """The objective and the row, with a row for each scenario and a column for each point."""
        evaluation = Evaluation(p=p[:, None], **dict(zip(self.variables, np.moveaxis(x, -1, 0), strict=True)))
        shape = len(p), x.shape[-2]
        trees = self.objective, self.row if self.limit < np.inf else 0
        objective, row = (np.broadcast_to(evaluation(tree), shape) for tree in trees)
        return objective, row, evaluation


def random_model(random: np.random.Generator) -> TreeProblem:
    """Drawn again until Pyomo can state it, and its objective has a value somewhere."""
    while True:
        problem = _drawn(random)
        try:
            objective, row, _ = replace(problem, limit=0).at(problem.grid()[::3], np.array(problem.vertices))
            values = np.unique(row[np.isfinite(row) & np.isfinite(objective)])
            if len(values) < 2 or len(np.unique(objective[np.isfinite(objective)])) < 2:
                continue
            # A limit lies between the row's values, or now and then below them all.
            k = random.integers(len(values) - 1)
            limit = values[k] + 0.37 * (values[k + 1] - values[k])
            limit = values[0] - 0.1 * abs(values[0]) - 0.1 if random.random() < 0.05 else limit
            problem = replace(problem, limit=float(f"{limit:.4g}") if random.random() < 0.5 else np.inf)
            problem.model()
        except (ArithmeticError, ValueError, TypeError):  # a constant part has no value
            continue
        return problem


def _drawn(random: np.random.Generator) -> TreeProblem:
    def unit() -> float:
        return 10.0 ** int(random.integers(-9, 10)) if random.random() < 0.25 else 1.0

    variables = {}
    for name in "xy"[: 1 + (random.random() < 0.4)]:
        low, integer = float(random.choice([-3, -1, 0, 0, 0, 1])), random.random() < 0.3
        width = random.choice([1, 4, 7, 12, 40] if integer else [1, 2, 4, 5, 8, 8, np.inf])
        variables[name] = Variable(low, low + float(width), integer, 1.0 if integer else unit())
    centre, (below, above) = random.choice([0, 0.5, 1, 1, 2, 3]), random.choice([0.25, 0.5, 1, 2], 2)
    names = [*variables, *variables, "p"]
    objective = grown(random, names, int(random.integers(1, 4)))
    # Every variable and the parameter occur, whatever the tree holds.
    for name in variables:
        objective = "+", objective, ("*", round(random.uniform(-1, 1), 2) or 1.0, name)
    objective = "+", objective, ("*", "p", [0.1, "x", 1][random.integers(3)])
    row = grown(random, names, int(random.integers(1, 3)))
    vertices = float(centre - below), float(centre), float(centre + above)
    sign, task = float(random.choice([-1, 1])), _TASKS[random.integers(len(_TASKS))]
    objective = objective if random.random() < 0.5 else ("*", -1, objective)
    return TreeProblem(variables, vertices, objective, row, np.inf, sign * unit(), unit(), task)
