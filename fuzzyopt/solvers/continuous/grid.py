"""The best feasible point of a grid, as a start. With few variables it finds basins that scattered starts miss."""

from functools import cache

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import SOLVED, Solutions
from fuzzyopt.tolerances import HUGE

_SIDES = {1: 257, 2: 49, 3: 13}  # points along each variable, so that a grid costs about as much as one corrected start
_MOST_POINTS = 100_000  # in one evaluation


@cache
def _unit_grid(size: int) -> Floats:
    return np.stack(np.meshgrid(*[np.linspace(0, 1, _SIDES[size])] * size), axis=-1).reshape(-1, size)


def best_on_grid(nlp: Nlp, q: Floats) -> Solutions:
    """For each scenario; failed where there are too many variables, one has no bound, or no point is feasible."""
    best = nlp.blank(len(q))
    if nlp.n not in _SIDES:
        return best
    (lb, ub, broken), unit = nlp.limits(q), _unit_grid(nlp.n)
    rows, step = np.flatnonzero(~broken & (ub - lb < HUGE).all(axis=1)), _MOST_POINTS // len(unit)
    for some in (rows[k : k + step] for k in range(0, len(rows), step)):
        points = lb[some, None] * (1 - unit) + ub[some, None] * unit
        f, g = nlp.values(points.reshape(-1, nlp.n), np.repeat(q[some], len(unit), axis=0))
        feasible = ((g >= nlp.low) & (g <= nlp.high)).all(axis=1) & np.isfinite(f[:, 0])
        values = np.where(feasible, f[:, 0], np.inf).reshape(len(some), -1)
        chosen = np.arange(len(some)), values.argmin(axis=1)
        best.x[np.ix_(some, nlp.free)], best.objective[some] = points[chosen], values[chosen]
        best.status[some[values[chosen] < np.inf]] = SOLVED
    return best
