"""A model for `decide` or `evaluate`, with the exact cuts, score and safety of any plan in NumPy."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from benchmarks.correctness.problem import FuzzyModel
from fuzzyopt.arrays import Floats

CRITERIA = ("signed_distance", "graded_mean", "worst_case", "most_possible")
_SEARCH_LEVELS = np.linspace(0, 1, 41)
_ROUNDS, _CLOUD = 30, 24


@dataclass(frozen=True)
class Choice:
    """A variable of the plan, from 0 to `most`."""

    name: str
    most: float
    integer: bool = False


@dataclass(frozen=True)
class PlanProblem(FuzzyModel):
    """Its functions take a plan x and a scenario p, each indexed by its first axis, and broadcast over the rest."""

    choices: list[Choice]
    cost: Callable[[Floats, list[Floats]], Floats]  # with the best recourse; NaN where there is none
    excess: Callable[[Floats, list[Floats]], dict[str, Floats]]  # by how much each row is broken, as a fraction
    # For each parameter, the values inside its cut at which the cost may be extreme. Rows are worst at a corner.
    turning_points: Callable[[Floats], list[list[Floats]]]
    recourse: tuple[str, ...] = ()
    criterion: str = "signed_distance"
    necessity: float = 1.0
    plan: Floats | None = None  # the one to evaluate, or None to decide

    def cuts(self, x: Floats, alphas: Floats) -> Floats:
        """The lower and upper ends of the cost. The axes are (side, plan if there are several, level)."""
        x, (low, high) = x[..., None], self.cut(alphas[:, None])
        values = [
            [a, b, *(np.clip(point, a, b) for point in points)]
            for a, b, points in zip(low.T, high.T, self.turning_points(x), strict=True)
        ]
        costs = np.array(np.broadcast_arrays(*(self.cost(x, list(p)) for p in itertools.product(*values))))
        return np.array([np.fmin.reduce(costs), np.fmax.reduce(costs)])

    def worst_excess(self, x: Floats, alpha: float) -> dict[str, Floats]:
        corners = [self.excess(x, list(p)) for p in itertools.product(*zip(*self.cut(alpha), strict=True))]
        return {row: np.max([corner[row] for corner in corners], axis=0) for row in corners[0]}

    def breaking_level(self, x: Floats, row: str, allowed: float) -> float:
        """The highest level at which a row is broken by more than is allowed, or 0."""
        level = 0.0
        for step in 0.5 ** np.arange(1, 31):
            level += step * (self.worst_excess(x, level + step)[row] > allowed)
        return level

    def score(self, x: Floats) -> float:
        """To about 1e-7: levels are added wherever the cuts bend or jump."""
        levels = np.linspace(0, 1, 1025)
        for _ in range(14):
            middles = (levels[1:] + levels[:-1]) / 2
            at, between = self.cuts(x, levels), self.cuts(x, middles)
            error = np.abs(between - (at[:, 1:] + at[:, :-1]) / 2).sum(axis=0) * np.diff(levels)
            rough = error > 1e-10 * np.abs(at).max()
            if not rough.any():
                break
            levels = np.union1d(levels, middles[rough])
        return float(self._score_on(x, levels))

    def _score_on(self, x: Floats, levels: Floats) -> Floats:
        lower, upper = self.cuts(x, levels)
        middle = (lower + upper) / 2
        if self.criterion in ("worst_case", "most_possible"):
            return upper[..., 0] if self.criterion == "worst_case" else middle[..., -1]
        weight = 2 * levels if self.criterion == "graded_mean" else np.ones_like(levels)
        # Exact where both factors are straight between levels.
        w0, w1, m0, m1 = weight[:-1], weight[1:], middle[..., :-1], middle[..., 1:]
        return (m0 * (2 * w0 + w1) + m1 * (w0 + 2 * w1)) @ np.diff(levels) / 6

    def rival(self) -> Floats | None:
        """A good safe plan, if one is found: every setting of the integers, and ever smaller clouds for the rest.

        Its score bounds the best from one side only.
        """
        random, most = np.random.default_rng(0), np.array([choice.most for choice in self.choices])[:, None, None]
        free = np.array([not choice.integer for choice in self.choices])[:, None, None]
        axes = [np.arange(c.most + 1) if c.integer else np.linspace(0, c.most, 41) for c in self.choices]
        grid = np.array(list(itertools.product(*axes))).T
        scores = self._safe_scores(grid)
        if scores.min() == np.inf:
            return None
        # The best point of each of the best few settings is refined, and a continuous model has one setting.
        order = np.argsort(scores)
        firsts = np.unique((grid * ~free[:, 0])[:, order], axis=1, return_index=True)[1]
        centres = grid[:, order[np.resize(np.sort(firsts), 4)]]
        for radius in np.geomspace(0.05, 1e-7, _ROUNDS):
            steps = random.normal(size=(*centres.shape, _CLOUD)) * (np.arange(_CLOUD) > 0)
            cloud = np.clip(centres[:, :, None] + radius * most * free * steps, 0, most)
            centres = cloud[:, np.arange(4), self._safe_scores(cloud).argmin(axis=1)]
        return min(centres.T[self._safe_scores(centres) < np.inf], key=self.score)

    def _safe_scores(self, x: Floats) -> Floats:
        safe = np.max(list(self.worst_excess(x, 1 - self.necessity).values()), axis=0) <= 0
        return np.where(safe, self._score_on(x, _SEARCH_LEVELS), np.inf)
