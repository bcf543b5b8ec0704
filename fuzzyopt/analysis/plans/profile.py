"""The cuts of a fixed plan's cost, found level by level as they are asked for."""

from functools import cached_property

import numpy as np

from fuzzyopt.analysis.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.analysis.plans.quadrature import LOBATTO, halves, panels_between
from fuzzyopt.analysis.plans.stages import scenario, unit_of
from fuzzyopt.analysis.search.footing import Footing
from fuzzyopt.analysis.search.pool import SIGN
from fuzzyopt.analysis.search.searching import Search
from fuzzyopt.arrays import Floats
from fuzzyopt.errors import SolverError
from fuzzyopt.fuzzy.box import FuzzyBox
from fuzzyopt.fuzzy.number import PiecewiseLinear
from fuzzyopt.program.structure import Structure, agreed
from fuzzyopt.solvers.engine import Engine

_PANEL_ERROR = 3e-8  # of the integral over each panel, as a fraction of the cost's scale
_STRAIGHT = 2e-7
_SHORTEST = 2.0**-30
_MOST_PANELS = 1200
_MOST_CELLS = 1_000_000
_MOST_HINTS = 6


def worsening(objective: Structure, rows: Structure) -> Floats:
    """For each parameter, the way to move it that never lowers the cost or eases a row; NaN if there is none."""
    count = objective.program.p.numel()
    return agreed(np.tile(np.arange(count), 2), np.append(objective.objective_slopes, rows.tightening), count)


class Profile:
    """`engine` minimises the cost over the recourse, if there is any. `worse` is as from `worsening`."""

    def __init__(self, engine: Engine, box: FuzzyBox, footing: Footing, worse: Floats | None = None) -> None:
        self.engine, self._box, self._footing = engine, box, footing
        self.height = footing.level
        if worse is None or np.isnan(worse).any():
            worse = worsening(engine.structure, engine.structure)
        self._worse = np.where(engine.high > engine.low, worse, 0.0)
        self._ends: dict[float, Floats] = {}
        self._witnesses: dict[tuple[float, int], Floats] = {}
        self.proved = True
        """Whether no scenario can be worse than the worst ones found."""
        self.incomplete = False
        """Whether a scenario without a cost was met."""
        self.failed = False
        self.coarse = False
        """Whether a limit stopped the refinement between levels."""

    def ends(self, levels: Floats) -> Floats:
        """The best and the worst cost at each level, along a new last axis."""
        new = np.array(sorted(set(levels.ravel().tolist()) - self._ends.keys()))
        if len(new) and not np.isnan(self._worse).any():
            new = self._by_corners(new)
        if len(new):
            self._by_search(new)
        return np.array([self._ends[level] for level in levels.ravel().tolist()]).reshape(*levels.shape, 2)

    def unit(self, level: float, side: int) -> Floats:
        """Where in its cut an end lies, as a fraction of the way along each parameter."""
        self.ends(np.array([level]))
        return self._witnesses.get((level, side), (1 + SIGN[side] * np.nan_to_num(self._worse)) / 2)

    def _by_corners(self, levels: Floats) -> Floats:
        """Returns the levels at which a corner has no cost."""
        engine, left = self.engine, []
        step = max(_MOST_CELLS // (2 * len(self._worse) + self._footing.solution.table.size), 1)
        for some in (levels[k : k + step] for k in range(0, len(levels), step)):
            lows, highs = self._box.cuts(some)
            p = np.stack([np.where(sign * self._worse > 0, highs, lows) for sign in SIGN], axis=1)
            p = p.reshape(2 * len(some), -1)
            found = engine.solve(p, self._footing.solution[np.zeros(len(p), dtype=int)], thorough=1)
            self.proved &= bool((found.gap[found.solved] == 0).all())
            for level, pair in zip(some.tolist(), found.objective.reshape(-1, 2), strict=True):
                if np.isnan(pair).any():
                    left.append(level)
                else:
                    self._ends[level] = pair
        return np.array(left)

    def _by_search(self, asked: Floats) -> None:
        box, footing = self._box, self._footing
        levels = np.union1d(asked, [self.height])
        # Ends lie at like places in neighbouring cuts, so those found already are tried in the new ones.
        known = list({unit.tobytes(): unit for unit in self._witnesses.values()}.values())
        corners = [unit for unit in known if np.isin(unit, (0, 0.5, 1)).all()][-_MOST_HINTS:]
        hints = [scenario(box, level, unit) for level in asked for unit in corners]
        inner = [scenario(box, level, unit) for (level, _), unit in self._witnesses.items() if level >= asked[0]]
        hints += inner[:: len(inner) // 50 + 1]
        search = Search(self.engine, *box.cuts(levels))
        found = search.run(footing.p, footing.solution, np.array(hints) if hints else None)
        pool = found.explorer.pool
        self.incomplete |= bool(pool.no_value.max() >= 0)
        self.failed |= pool.failed >= 0
        if np.isnan(pool.score).any():
            raise SolverError("The solver found no cost for the plan at some levels. Give the recourse bounds.")
        for i in np.searchsorted(levels, asked):
            level = float(levels[i])
            self._ends[level] = pool.score[0, i] * SIGN
            self.proved &= bool(found.proved[0, i, WORST])
            for side in (BEST, WORST):
                self._witnesses[level, side] = unit_of(box, level, pool.scenario(pool.witness[0, i, side]))

    @cached_property
    def scale(self) -> float:
        """What errors are measured against: the cost's spread, kept within reach of its size."""
        ends = self.ends(self.height * np.array([0.0, 0.5, 1.0]))
        finite = ends[np.isfinite(ends)]
        if not len(finite):
            return 1.0
        size, spread = float(np.median(np.abs(finite))), float(np.ptp(finite))
        return min(max(spread, 0.05 * size), size or spread) or 1.0

    @cached_property
    def panels(self) -> Floats:
        """Panels on each of which the polynomial through Lobatto's nodes follows both sides."""
        knots = [knot for knot in self._box.knots if knot < self.height]
        waiting, done = panels_between([*knots, 0.0, self.height], 8 if self.engine.slow else 200), [np.zeros((0, 2))]
        basis = LOBATTO.basis(np.append(LOBATTO.nodes, 1 + LOBATTO.nodes) / 2)
        self.ends(np.append(LOBATTO.on(halves(waiting))[0], [*LOBATTO.on(waiting)[0].ravel(), *self._round_levels]))
        while len(waiting):
            finer = self.ends(LOBATTO.on(halves(waiting))[0].reshape(len(waiting), -1))
            with np.errstate(invalid="ignore"):
                miss = np.abs(basis @ self.ends(LOBATTO.on(waiting)[0]) - finer).max(axis=1)
            width = waiting[:, 1:] - waiting[:, :1]
            close = (miss * width <= _PANEL_ERROR * self.scale) | (miss <= 1e-7 * np.abs(finer).min(axis=1))
            # Beside a pole the integral does not exist, and the sides are needed only to be read.
            runaway = not np.isfinite(self.ends(np.zeros(1))).all()
            good = (close | np.isinf(finer).all(axis=1) | (width <= (2.0**-12 if runaway else _SHORTEST))).all(axis=1)
            stopped = self.engine.settings.late and self.engine.slow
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
            return float(self.ends(np.array([criterion.level * self.height]))[0, list(criterion.sides)].mean())
        if not np.isfinite(support := self.ends(np.zeros(1))[0]).all():
            return np.inf if support[WORST] == np.inf else -np.inf
        levels, weights = LOBATTO.on(self.panels)
        return float((weights * criterion.density(levels, self.height) * self.ends(levels).sum(axis=-1)).sum())

    def number(self, sense: int) -> PiecewiseLinear:
        """The objective as a fuzzy number: exact at the levels solved, and following the polynomials in between."""
        cuts: dict[float, Floats] = {}
        for panel in self.panels:
            values = self.ends(LOBATTO.on(panel[None])[0][0])
            if not np.isfinite(values).all():
                continue
            bend = np.abs(np.diff(LOBATTO.basis(np.linspace(0, 1, 9)) @ values, 2, axis=0)).max() * 8
            count = min(int(np.sqrt(bend / (_STRAIGHT * max(self.scale, np.abs(values).min())))), 256)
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
        keep = _corners_of(levels, ends, 1e-11 * self.scale)
        lower, upper = (sense * ends[keep] + 0.0).T[::sense]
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
