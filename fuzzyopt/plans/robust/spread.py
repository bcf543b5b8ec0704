"""Expressions under one fixed plan, as fuzzy numbers: the ends of their cuts, and integrals of those."""

from functools import cache

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.counterpart import Counterpart
from fuzzyopt.plans.robust.quadrature import LOBATTO, gauss, halves, panels_between
from fuzzyopt.plans.two_stage import LEAST_SIZE, TwoStage
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, Program, column, pick
from fuzzyopt.program.structure import Structure, entries, jacobian
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import BROKEN
from fuzzyopt.uncertainty.levels import NestedCuts

NOISE = 0.01 * BROKEN
"""A row that passes its limit by less is just at it, when the level at which it breaks is sought."""
_MOST_PANELS = 32  # each is four more copies of an expression in the master
_INTEGRAL = 0.2 * BROKEN  # the error of a score, which leaves room for the solver's
_DISPUTED = 0.05  # a panel is halved if its error is this much of the worst one's
_LEVEL = 1e-8  # how closely a level is found, since six decimals are reported
STEEPEST = 1e6  # a root is sought on values within this, and not on infinite ones
_MOST_CELLS = 1_000_000  # of one batch of corners


def first_panels(staged: TwoStage) -> Floats:
    return panels_between(staged.uncertainty.knots, _MOST_PANELS // 2)


class Spread:
    def __init__(self, staged: TwoStage, expressions: ca.SX, plan: Floats) -> None:
        p, uncertainty, both = staged.program.p, staged.uncertainty, column([staged.plan, staged.program.p])
        self._staged, self._height = staged, uncertainty.height
        self._entries = column([ca.Function("entries", [staged.plan, p], [expressions])(plan, p)])
        slopes = Structure(self._formulas(self._entries), *uncertainty.bounds(0)).slopes(self._entries, p)
        self._counterpart = Counterpart(staged, self._entries, slopes)
        self._corners = cache(
            lambda side: [(*at, Batched([p], [pick(self._entries, at[0])])) for at in self._counterpart.places(side)]
        )
        matrix, point = jacobian(expressions, both), np.append(plan, uncertainty.centre)
        rows, columns = entries(matrix)
        terms = np.nan_to_num(Batched([both], [matrix]).one(point)[0], posinf=0, neginf=0) * point[columns]
        self.sizes = LEAST_SIZE + np.bincount(rows, np.abs(terms), minlength=expressions.numel())
        """Of each entry's terms, against which a breach is measured."""

    def _formulas(self, outputs: ca.SX) -> Program:
        return Builder().program(0, self._staged.program.p, outputs, has_kinks=self._staged.program.has_kinks)

    def search(self, side: int, which: Ints, levels: Floats) -> Search:
        """For the greatest of some entries, or the greatest of minus them, at some rising levels."""
        staged, cuts = self._staged, self._staged.uncertainty
        formulas = self._formulas(float(SIGN[side]) * pick(self._entries, which))
        # No time limit applies: this solves nothing, and a plan must not be called safe on a search that was stopped.
        solver = Solver(formulas, *cuts.bounds(0), Settings(seed=staged.settings.seed), counts=staged.counts)
        return Search(solver, NestedCuts(cuts, levels), sides=(1,)).run(cuts.centre, solver.solve(cuts.centre[None]))

    def end(self, side: int, which: Ints, levels: Floats) -> Floats:
        """One end of each chosen entry on the cut at its own level; infinite where the entry can be undefined."""
        uncertainty, open_ = self._staged.uncertainty, self._counterpart.searched
        values, searched = np.full(len(which), np.nan), np.isin(which, open_)
        step = max(_MOST_CELLS // (len(uncertainty) + len(self.sizes) + 1), 1)
        for rows, place, function in self._corners(side):
            mine = np.flatnonzero(np.isin(which, rows) & ~searched)
            distinct, index = np.unique(levels[mine], return_inverse=True)
            for first in range(0, len(distinct), step):
                here = (index >= first) & (index < first + step)
                table = function(uncertainty.scenario(place, distinct[first : first + step]))[0]
                values[mine[here]] = table[index[here] - first, np.searchsorted(rows, which[mine[here]])]
        if searched.any():
            distinct, index = np.unique(levels[searched], return_inverse=True)
            pool, k = self.search(side, open_, distinct).pool, np.searchsorted(open_, which[searched])
            values[searched] = np.where(pool.no_value[k] >= index, np.nan, SIGN[side] * pool.score[k, index, 1])
        return np.where(np.isnan(values), SIGN[side] * np.inf, values)

    def ends(self, levels: Floats) -> Floats:
        """The least and greatest values, along a last axis that follows one for the entries."""
        count = len(self.sizes)
        pairs = np.tile(np.arange(count), levels.size), np.repeat(levels.ravel(), count)
        return np.stack([self.end(side, *pairs) for side in (BEST, WORST)], axis=-1).reshape(*levels.shape, count, 2)

    def _parts(self, criterion: Criterion, levels: Floats, weights: Floats) -> Floats:
        """The mean of each end, by panel."""
        weights = 2 * weights * criterion.density(levels, self._height)
        return np.asarray((weights[..., None, None] * self.ends(levels)).sum(axis=1))

    def refined(self, criterion: Criterion, panels: Floats) -> tuple[Floats, bool]:
        """Panels on which Gauss's rule gives these integrals, and whether that was reached."""
        while True:
            with np.errstate(invalid="ignore"):
                used = self._parts(criterion, *gauss(panels, criterion.power or 0))
                finer = self._parts(criterion, *LOBATTO.on(halves(panels))).reshape(len(panels), 2, -1, 2).sum(axis=1)
                errors = np.nan_to_num(criterion.total(np.abs(used - finer)) / self.sizes, nan=np.inf, posinf=np.inf)
            if (close := errors.sum(axis=0).max() <= _INTEGRAL) or len(panels) >= _MOST_PANELS:
                return panels, bool(close)
            worst = errors.max(axis=1)
            order = np.argsort(-worst, kind="stable")[: _MOST_PANELS - len(panels)]
            chosen = np.isin(np.arange(len(panels)), order) & (worst >= _DISPUTED * worst.max())
            panels = np.sort(np.vstack([panels[~chosen], halves(panels[chosen])]), axis=0)

    def means(self, criterion: Criterion) -> Floats:
        """Each entry's two ends, averaged over the levels as the criterion weighs them."""
        if criterion.power is None:
            return np.asarray(self.ends(np.array([criterion.level * self._height]))[0])
        panels = self.refined(Criterion("", None, criterion.power), first_panels(self._staged))[0]
        return np.asarray(self._parts(criterion, *LOBATTO.on(halves(panels))).sum(axis=0))

    def scores(self, criterion: Criterion) -> Floats:
        return criterion.total(self.means(criterion)) / 2

    def last_levels(self, side: int, limits: Floats) -> Floats:
        """The highest level at which each greatest value is above its limit, or each least is below; 0 if none."""
        from scipy.optimize.elementwise import find_root

        def beyond(at: Floats, which: Ints) -> Floats:
            which = which.astype(int)
            amount = SIGN[side] * (self.end(side, which, at) - limits[which]) / self.sizes[which]
            return np.where(amount == 0, -np.finfo(float).tiny, np.clip(amount, -STEEPEST, STEEPEST))

        every = np.arange(len(limits))
        bottom, top = (beyond(np.full(len(every), level), every) > 0 for level in (0.0, self._height))
        levels, partly = self._height * top, bottom & ~top
        if partly.any():
            tolerances = {"xatol": _LEVEL, "fatol": 0.0}
            levels[partly] = find_root(beyond, (0.0, self._height), args=(every[partly],), tolerances=tolerances).x
        return np.asarray(levels)
