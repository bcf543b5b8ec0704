"""A small fuzzy model, stated twice: in Pyomo for fuzzyopt, and in NumPy for brute force."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.arrays import Floats


@dataclass(frozen=True)
class Candidates:
    """Points among which each scenario's optimum must lie. The axes are (scenario, candidate)."""

    loss: Floats  # what is minimised
    breach: Floats  # the largest violation of a constraint
    outputs: Floats  # with a third axis


@dataclass(frozen=True)
class Problem:
    vertices: Floats  # (parameters, 4): each parameter is a trapezoid
    outputs: list[str]
    declare: Callable[[Any, list[Any]], None]  # adds variables and rows to a model, given its Params
    candidates: Callable[[Floats], Candidates]

    def model(self) -> Any:
        m = pyo.ConcreteModel()
        numbers = {j: fo.Trapezoidal(*vertices) for j, vertices in enumerate(self.vertices)}
        m.p = fo.FuzzyParam(list(numbers), initialize=numbers)
        self.declare(m, [m.p[j] for j in numbers])
        return m

    def cut(self, alpha: float) -> tuple[Floats, Floats]:
        a, b, c, d = self.vertices.T
        return a + alpha * (b - a), d + alpha * (c - d)

    def optimum(self, p: Floats) -> Floats:
        """The outputs at each scenario's optimum; NaN where it has none."""
        found = self.candidates(p)
        loss = np.where(found.breach <= 1e-11, found.loss, np.inf)
        best = found.outputs[np.arange(len(p)), loss.argmin(axis=1)]
        return np.where(np.isfinite(loss.min(axis=1))[:, None], best, np.nan)

    def optimal_values(self, p: Floats, output: int) -> Floats:
        """An output at every optimum of one scenario, with ties and feasibility judged as a solver would."""
        found = self.candidates(p[None])
        loss, breach = found.loss[0], found.breach[0]
        least = loss[breach <= 1e-11].min(initial=np.inf)
        least = least if np.isfinite(least) else loss[breach <= 1e-7].min(initial=np.inf)
        return found.outputs[0, (breach <= 1e-7) & (loss <= least + 1e-7 * (1 + abs(least))), output]


def factors(random: np.random.Generator, count: int) -> Floats:
    """Lopsided trapezoids and triangles about 1, reaching 15% to 80% to each side."""
    below, above = random.uniform(0.15, 0.8, (2, count))
    core = random.uniform(0, 0.4, count) * (random.random(count) < 0.5)
    return 1 + np.column_stack([-below, -core * below, core * above, above])
