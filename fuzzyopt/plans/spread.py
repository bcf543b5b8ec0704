"""Expressions under one fixed plan, as fuzzy numbers: the ends of their cuts, and integrals of those."""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.quadrature import LOBATTO, gauss, halves, panels_between
from fuzzyopt.plans.robust.robust_constraints import Margins
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.tolerances import BROKEN

MOST_PANELS = 32


def first_panels(staged: TwoStage) -> Floats:
    return panels_between(staged.box.knots, MOST_PANELS // 2)


class Spread:
    def __init__(self, staged: TwoStage, entries: ca.SX, plan: Floats) -> None:
        self._plan, self._staged, self._height = plan, staged, staged.box.height
        self._margins = [Margins(staged, float(sign) * entries, plan) for sign in SIGN]
        self.sizes = self._margins[WORST].sizes(plan)
        """Of each entry's terms."""

    def _end(self, side: int, which: Ints, levels: Floats) -> Floats:
        return np.asarray(SIGN[side] * self._margins[side].worst(self._plan, which, levels))

    def ends(self, levels: Floats) -> Floats:
        """The least and greatest values, along a last axis that follows one for the entries."""
        count = len(self.sizes)
        pairs = np.tile(np.arange(count), levels.size), np.repeat(levels.ravel(), count)
        return np.stack([self._end(side, *pairs) for side in (BEST, WORST)], axis=-1).reshape(*levels.shape, count, 2)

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
            if (close := errors.sum(axis=0).max() <= 0.2 * BROKEN) or len(panels) >= MOST_PANELS:
                return panels, bool(close)
            worst = errors.max(axis=1)
            order = np.argsort(-worst, kind="stable")[: MOST_PANELS - len(panels)]
            chosen = np.isin(np.arange(len(panels)), order) & (worst >= 0.05 * worst.max())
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
            amount = SIGN[side] * (self._end(side, which, at) - limits[which]) / self.sizes[which]
            return np.where(amount == 0, -1e-300, np.clip(amount, -1e6, 1e6))

        every = np.arange(len(limits))
        bottom, top = (beyond(np.full(len(every), level), every) > 0 for level in (0.0, self._height))
        levels, partly = self._height * top, bottom & ~top
        if partly.any():
            tolerances = {"xatol": 1e-8, "fatol": 0.0}
            levels[partly] = find_root(beyond, (0.0, self._height), args=(every[partly],), tolerances=tolerances).x
        return np.asarray(levels)
