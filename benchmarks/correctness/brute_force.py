"""The ends of a cut by a dense grid, by its corners, and by random samples. None of them calls a solver.

Each returns scores with the shape (outputs, 2): minus the lower end, then the upper end, so that larger is wider.
"""

import itertools

import numpy as np

from benchmarks.correctness.problem import Problem
from fuzzyopt.arrays import Floats

SAMPLES = 1000
_GRID_POINTS = 6000
_STARTS, _ROUNDS, _CLOUD = 2, 16, 32


def _scores(problem: Problem, unit: Floats, alpha: float) -> Floats:
    """One row for each point of the unit box, and one column for each end. −inf where there is no solution."""
    low, high = problem.cut(alpha)
    values = problem.optimum(low + unit * (high - low))
    return np.fmax(values[:, :, None] * [-1, 1], -np.inf).reshape(len(unit), -1)


def _grid(size: int, points: int) -> Floats:
    return np.array(list(itertools.product(np.linspace(0, 1, points), repeat=size)))


def by_corners(problem: Problem, alpha: float) -> Floats:
    return _scores(problem, _grid(len(problem.vertices), 2), alpha).max(axis=0).reshape(-1, 2)


def has_infeasible_corner(problem: Problem, alpha: float) -> bool:
    return bool((_scores(problem, _grid(len(problem.vertices), 2), alpha) == -np.inf).all(axis=1).any())


def by_sampling(problem: Problem, alpha: float) -> Floats:
    unit = np.random.default_rng(0).random((SAMPLES, len(problem.vertices)))
    return _scores(problem, unit, alpha).max(axis=0).reshape(-1, 2)


def by_grid(problem: Problem, alpha: float) -> Floats:
    """A grid, and then ever smaller clouds about each end's best points, taken from different parts of the cut."""
    size, random = len(problem.vertices), np.random.default_rng(1)
    points = round(_GRID_POINTS ** (1 / size))
    unit = _grid(size, points)
    scores = _scores(problem, unit, alpha)
    best, starts = scores.max(axis=0), []
    for column in scores.T.copy():
        for _ in range(_STARTS):
            starts.append(column.argmax())
            column[np.abs(unit - unit[starts[-1]]).max(axis=1) < 0.25] = -np.inf
    walks, ends = np.arange(len(starts)), np.arange(len(starts)) // _STARTS
    centres, reached = unit[starts], scores[starts, ends]
    for radius in np.geomspace(1 / points, 2e-5, _ROUNDS):
        # Moving only some parameters keeps part of the cloud on the centre's own face of the box.
        shape = len(starts), _CLOUD, size
        cloud = np.clip(centres[:, None] + radius * random.normal(size=shape) * (random.random(shape) < 0.6), 0, 1)
        scores = _scores(problem, cloud.reshape(-1, size), alpha)
        best = np.maximum(best, scores.max(axis=0))
        own = scores.reshape(len(starts), _CLOUD, -1)[walks, :, ends]
        better = own.max(axis=1) > reached
        centres[better], reached[better] = cloud[walks, own.argmax(axis=1)][better], own.max(axis=1)[better]
    return best.reshape(-1, 2)
