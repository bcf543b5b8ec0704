"""Models with several wells, lot sizes with an unbounded count of shipments, and formulas."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyomo.environ as pyo

from benchmarks.correctness.problem import THREE_LEVELS, Candidates, Problem, factors
from fuzzyopt.arrays import Floats

_CELLS = 60
_MOST_WELLS = 8
_MOST_SHIPMENTS = 150


def wells(random: np.random.Generator) -> Problem:
    """A tilted, rippled double well in x, and a y that follows x up to a fuzzy bound.

    For a given x the best y is known, so brute force bisects each sign change of the slope on a grid in x.
    """
    count = int(random.integers(2, 5))
    at = random.permutation(np.arange(5) % count)
    depth, tilt, ripple, rate, tie, lean, cap = random.uniform(
        [0.1, 0.5, 0.1, 2, 0.3, -1, 0.8], [1, 2, 0.8, 6, 2, 1, 1.6]
    )

    def loss(lib: Any, x: Any, y: Any, p: Any) -> Any:
        well = depth * (x * x - p[at[0]]) ** 2 + tilt * (p[at[1]] - 1) * x
        return well + ripple * lib.sin(rate * x + 2 * p[at[2]]) + tie * (y - lean * x - p[at[3]]) ** 2

    def declare(m: Any, p: list[Any]) -> None:
        m.x, m.y = pyo.Var(bounds=(-2, 2)), pyo.Var(bounds=(0, cap * p[at[4]]))
        m.goal = pyo.Objective(expr=loss(pyo, m.x, m.y, p))

    def best_y(x: Floats, p: Floats) -> Floats:
        return np.clip(lean * x + p[at[3]], 0, cap * p[at[4]])

    def rises(x: Floats, p: Floats) -> Floats:
        slope = 4 * depth * x * (x * x - p[at[0]]) + tilt * (p[at[1]] - 1)
        slope = slope + ripple * rate * np.cos(rate * x + 2 * p[at[2]])
        return slope - 2 * tie * lean * (best_y(x, p) - lean * x - p[at[3]]) > 0

    def candidates(scenarios: Floats) -> Candidates:
        p, grid = scenarios.T[:, :, None], np.linspace(-2, 2, _CELLS + 1)
        rising = rises(grid, p)
        turns = ~rising[:, :-1] & rising[:, 1:]
        rows, cells = np.nonzero(turns)
        left, width, own = grid[cells], grid[1] - grid[0], scenarios[rows].T
        for _ in range(32):
            width /= 2
            left = left + width * ~rises(left + width, own)
        x = np.full((len(scenarios), _MOST_WELLS + 2), 2.0)
        x[:, 0], x[rows, turns.cumsum(axis=1)[rows, cells]] = -2, left
        y = best_y(x, p)
        value = loss(np, x, y, p)
        return Candidates(value, 0 * value, np.dstack([value, x, y]))

    return Problem(factors(random, count), ["goal", "x", "y"], declare, candidates, THREE_LEVELS)


def lot_size(random: np.random.Generator) -> Problem:
    """n shipments of q units, with n ≥ 1 unbounded and a store that may bind. Brute force tries each n."""
    count = int(random.integers(2, 5))
    at = random.permutation(np.arange(5) % count)
    demand, order, setup, vendor, buyer = random.uniform([500, 10, 50, 0.5, 2], [3000, 50, 400, 3, 8])
    store = np.sqrt(2 * demand * order / buyer) * random.uniform(1, 2.5)

    def terms(n: Any, p: Any) -> tuple[Any, Any]:
        """The cost is F/q + H·q."""
        return demand * p[at[0]] * (order + setup * p[at[1]] / n), (vendor * p[at[2]] * n + buyer * p[at[3]]) / 2

    def declare(m: Any, p: list[Any]) -> None:
        m.q, m.n = pyo.Var(within=pyo.PositiveReals), pyo.Var(within=pyo.PositiveIntegers)
        fixed, holding = terms(m.n, p)
        m.goal = pyo.Objective(expr=fixed / m.q + holding * m.q)
        m.store = pyo.Constraint(expr=m.q <= store * p[at[4]])

    def candidates(scenarios: Floats) -> Candidates:
        p, n = scenarios.T[:, :, None], np.arange(1.0, _MOST_SHIPMENTS + 1)
        fixed, holding = terms(n, p)
        q = np.minimum(np.sqrt(fixed / holding), store * p[at[4]])
        value = fixed / q + holding * q
        return Candidates(value, 0 * value, np.dstack([value, q, n + 0 * q]))

    return Problem(factors(random, count), ["goal", "q", "n"], declare, candidates, THREE_LEVELS)


_TERMS: list[Callable[[Any, Any, Any, float], Any]] = [
    lambda lib, a, b, k: a * (2 * k - a) * b,
    lambda lib, a, b, k: (a - k * b) ** 2,
    lambda lib, a, b, k: lib.sin(4 * k * a + b),
    lambda lib, a, b, k: lib.cos(3 * k * a * b),
    lambda lib, a, b, k: lib.exp(-6 * ((a - k) ** 2 + (b - 1) ** 2)),
    lambda lib, a, b, k: a * b / (k + a * a * a + b * b),
    lambda lib, a, b, k: abs(a - k * b),
    lambda lib, a, b, k: a * lib.log(k * a / (a + b)),
    lambda lib, a, b, k: lib.sqrt(a + k * b) - k * a,
]


def formulas(random: np.random.Generator) -> Problem:
    """Two Expressions, each a sum of three terms in which the parameters recur."""
    count = int(random.integers(2, 5))
    sums: list[list[Any]] = [
        [
            (_TERMS[random.integers(len(_TERMS))], *random.permutation(count)[:2], *random.uniform([0.6, -2], [1.4, 2]))
            for _ in range(3)
        ]
        for _ in range(2)
    ]

    def values(lib: Any, p: Any) -> list[Any]:
        return [sum(float(w) * term(lib, p[a], p[b], float(k)) for term, a, b, k, w in terms) for terms in sums]

    def declare(m: Any, p: list[Any]) -> None:
        m.f, m.g = (pyo.Expression(expr=value) for value in values(pyo, p))

    def candidates(p: Floats) -> Candidates:
        nothing = np.zeros((len(p), 1))
        return Candidates(nothing, nothing, np.column_stack(values(np, p.T))[:, None])

    return Problem(factors(random, count), ["f", "g"], declare, candidates, THREE_LEVELS)
