"""A fixed plan's cost as a function of α: its integrals, and the fuzzy number that is reported."""

import time
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.fuzzy.number import PiecewiseLinear
from fuzzyopt.plans.criteria import Criterion
from fuzzyopt.plans.robust.extremes import Extremes
from fuzzyopt.plans.robust.quadrature import LOBATTO, halves, panels_between
from fuzzyopt.program.scaling import Units

_PANEL_ERROR = 3e-8  # of the integral over each panel, as a fraction of the cost's scale
_CLOSE = 1e-7  # or else of a side itself, as a fraction of its own size
_STRAIGHT, _COLLINEAR = 2e-7, 1e-11  # of the lines between the levels reported; and of a level that they make needless
_SHORTEST, _SHORTEST_AT_POLE = 2.0**-30, 2.0**-12  # beside a pole there is no integral, and the sides are only read
_LEAST_SPREAD = 0.05  # of the size, so that a nearly crisp cost is not integrated to its rounding errors
_MOST_PANELS, _MOST_BETWEEN = 1200, 256  # the second is of the levels that are reported within a panel


class Profile(Extremes):
    @cached_property
    def scale(self) -> float:
        """What errors are measured against: the cost's spread, kept within reach of its size."""
        ends = self.ends(self.height * np.array([0.0, 0.5, 1.0]))
        finite = ends[np.isfinite(ends)]
        if not len(finite):
            return 1.0
        size, spread = float(np.median(np.abs(finite))), float(np.ptp(finite))
        return min(max(spread, _LEAST_SPREAD * size), size or spread) or 1.0

    @cached_property
    def panels(self) -> Floats:
        """Panels on each of which the polynomial through Lobatto's nodes follows both sides."""
        settings, knots = self.solver.settings, [knot for knot in self.cuts.knots if knot < self.height]
        waiting, done = panels_between([*knots, 0.0, self.height], 8 if self.solver.slow else 200), [np.zeros((0, 2))]
        basis = LOBATTO.basis(np.append(LOBATTO.nodes, 1 + LOBATTO.nodes) / 2)
        self.ends(np.append(LOBATTO.on(halves(waiting))[0], [*LOBATTO.on(waiting)[0].ravel(), *self._round_levels]))
        while len(waiting):
            finer = self.ends(LOBATTO.on(halves(waiting))[0].reshape(len(waiting), -1))
            with np.errstate(invalid="ignore"):
                miss = np.abs(basis @ self.ends(LOBATTO.on(waiting)[0]) - finer).max(axis=1)
            width = waiting[:, 1:] - waiting[:, :1]
            close = (miss * width <= _PANEL_ERROR * self.scale) | (miss <= _CLOSE * np.abs(finer).min(axis=1))
            shortest = _SHORTEST if np.isfinite(self.ends(np.zeros(1))).all() else _SHORTEST_AT_POLE
            good = (close | np.isinf(finer).all(axis=1) | (width <= shortest)).all(axis=1)
            # A decision's search leaves a part of its time limit for this.
            stopped = time.time() > settings.deadline + settings.seconds_per_solve / 6
            if not good.all() and (stopped or sum(map(len, done)) + 4 * len(waiting) > _MOST_PANELS):
                self.coarse, good = True, np.ones_like(good)
            done.append(halves(waiting[good]))
            waiting = halves(waiting[~good])
        return np.sort(np.vstack(done), axis=0)

    @property
    def _round_levels(self) -> list[float]:
        return [*(k / 10 for k in range(10) if k / 10 < self.height), self.height]

    def score(self, criterion: Criterion) -> float:
        if criterion.power is None:
            return float(criterion.total(self.ends(np.array([criterion.level * self.height]))[0]) / 2)
        if not np.isfinite(support := self.ends(np.zeros(1))[0, criterion.sides]).all():
            return np.inf if support[-1] == np.inf else -np.inf
        levels, weights = LOBATTO.on(self.panels)
        return float((weights * criterion.density(levels, self.height) * criterion.total(self.ends(levels))).sum())

    def number(self, sense: int, units: Units) -> PiecewiseLinear:
        """The objective as a fuzzy number: exact at the levels solved, and following the polynomials in between."""
        cuts: dict[float, Floats] = {}
        for panel in self.panels:
            values = self.ends(LOBATTO.on(panel[None])[0][0])
            if not np.isfinite(values).all():
                continue
            with np.errstate(over="ignore", invalid="ignore"):
                bend = np.abs(np.diff(LOBATTO.basis(np.linspace(0, 1, 9)) @ values, 2, axis=0)).max() * 8
                count = int(np.fmin(np.sqrt(bend / (_STRAIGHT * max(self.scale, np.abs(values).min()))), _MOST_BETWEEN))
            at = np.linspace(0, 1, count + 2)[1:-1]
            between = np.clip(LOBATTO.basis(at) @ values, values.min(axis=0), values.max(axis=0))
            cuts.update(zip((panel[0] + at * (panel[1] - panel[0])).tolist(), between, strict=True))
        exact = np.append(LOBATTO.on(self.panels)[0], self._round_levels)
        cuts.update(zip(exact.tolist(), self.ends(exact), strict=True))
        levels = np.array(sorted(cuts))
        ends = np.array([cuts[level] for level in levels.tolist()])
        ends[-1].sort()
        # A scenario of a narrower cut lies in the wider ones too.
        ends = np.maximum.accumulate((ends * SIGN)[::-1])[::-1] * SIGN
        keep = _corners_of(levels, ends, _COLLINEAR * self.scale)
        lower, upper = (sense * units.cost(ends[keep]) + 0.0).T[::sense]
        return PiecewiseLinear(levels[keep], lower, upper)


def _corners_of(levels: Floats, ends: Floats, tolerance: float) -> list[int]:
    """The indices of the cuts that a straight line between their neighbours does not give."""
    kept = [0]
    for i in range(1, len(levels) - 1):
        first = kept[-1]
        part = (levels[i] - levels[first]) / (levels[i + 1] - levels[first])
        with np.errstate(invalid="ignore"):
            straight = np.abs(ends[first] + part * (ends[i + 1] - ends[first]) - ends[i]) <= tolerance
        if not straight.all():
            kept.append(i)
    return [*kept, len(levels) - 1] if len(levels) > 1 else kept
