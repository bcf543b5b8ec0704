"""A small fuzzy model, stated twice: in Pyomo for fuzzyopt, and in NumPy for brute force."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo

import fuzzyopt as fo
from fuzzyopt.arrays import Floats

THREE_LEVELS = (0.0, 0.4, 0.8)


@dataclass(frozen=True)
class Candidates:
    """Points among which each scenario's optimum must lie. The axes are (scenario, candidate)."""

    loss: Floats  # what is minimised
    breach: Floats  # the largest violation of a constraint
    outputs: Floats  # with a third axis

    @classmethod
    def of(cls, loss: Floats, *outputs: Floats, breach: Floats | float = 0.0) -> "Candidates":
        loss, breaches, *columns = np.broadcast_arrays(loss, breach, *outputs)
        return cls(loss, breaches, np.dstack(columns))


@dataclass(frozen=True)
class FuzzyModel:
    vertices: Floats  # (parameters, 4): each parameter is a trapezoid
    outputs: list[str]
    declare: Callable[[Any, list[Any]], None]  # adds variables and rows to a model, given its Params

    def model(self) -> Any:
        m = pyo.ConcreteModel()
        numbers = {j: fo.Trapezoidal(*vertices) for j, vertices in enumerate(self.vertices)}
        m.p = fo.FuzzyParam(list(numbers), initialize=numbers)
        self.declare(m, [m.p[j] for j in numbers])
        return m

    def cut(self, alpha: float | Floats) -> tuple[Floats, Floats]:
        a, b, c, d = self.vertices.T
        return a + alpha * (b - a), d + alpha * (c - d)


@dataclass(frozen=True)
class Problem(FuzzyModel):
    """A model to sweep. If a cut holds a scenario with an unbounded objective, one of its corners is one."""

    candidates: Callable[[Floats], Candidates]
    alphas: tuple[float, ...] = (0.0, 0.6)
    corners_show_infeasibility: bool = True  # the same holds for a scenario with no solution
    typical: float = np.inf  # the outputs' size, where a penalty or a pole makes their largest values no guide

    def optimum(self, p: Floats) -> Floats:
        """The outputs at each scenario's optimum; NaN where it has none."""
        found = self.candidates(p)
        loss = np.where(found.breach <= 1e-11, found.loss, np.inf)
        best = found.outputs[np.arange(len(p)), loss.argmin(axis=1)]
        return np.where((loss.min(axis=1) < np.inf)[:, None], best, np.nan)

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


def fillings(room: Floats, total: Floats) -> Floats:
    """The vertices of {0 ≤ x ≤ room, Σx = total}: the entries fill up in turn, in each order.

    `total` is a column with a row for each scenario. The result's axes are (entry, scenario, order).
    """
    orders = np.array(list(itertools.permutations(range(len(room)))))
    filled = np.diff(np.minimum(room[orders].cumsum(axis=1), total[:, :, None]), prepend=0)
    return np.moveaxis(np.take_along_axis(filled, orders.argsort(axis=1)[None], axis=2), 2, 0)


def dot(weights: Any, terms: Any) -> Any:
    """Σ wᵢ·tᵢ, for Pyomo terms and for arrays alike."""
    return sum(float(weight) * terms[i] for i, weight in enumerate(weights))
