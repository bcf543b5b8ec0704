"""The score of expressions e(x, p) by a criterion, as part of the master. A robust constraint is a score of at most 0.

Where e is affine in p, the integrals of its ends are its ends on the mean cut, and one copy is exact. Otherwise the
levels are those of Gauss's rule. Separation checks a plan against the whole cuts, and adds the scenarios or the levels
that the master has lacked.
"""

from collections import defaultdict
from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.counterpart import Counterpart, Scenario
from fuzzyopt.plans.robust.quadrature import gauss
from fuzzyopt.plans.robust.spread import Spread, first_panels
from fuzzyopt.plans.two_stage import TwoStage, with_rows
from fuzzyopt.program.program import Builder, column, depends, interleave, pick
from fuzzyopt.program.structure import Slopes, Structure
from fuzzyopt.tolerances import BROKEN
from fuzzyopt.uncertainty.box import Box
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_SEPARATED = 0.05 * BROKEN  # a breach that adds a scenario. It is well below one that the result would report.


def worst_at(staged: TwoStage, level: float) -> Criterion:
    return Criterion("", None, level=level / staged.uncertainty.height, optimism=0.0)


class Score:
    def __init__(self, staged: TwoStage, entries: ca.SX, criterion: Criterion, premises: Flags | None = None) -> None:
        """The `premises` are rows that hold in every scenario, and may settle the direction of a parameter."""
        self._staged, self._criterion, self._panels = staged, criterion, first_panels(staged)
        self._premises = staged.adaptive & False if premises is None else premises
        one_end = criterion.power is None and len(criterion.sides) == 1
        coupled = depends(entries, pick(staged.program.p, staged.uncertainty.coupled))  # their mean cut is no box
        self._is_curved = np.ones(entries.numel(), dtype=bool) if one_end else staged.curved(entries) | coupled
        self._curved, self._affine = pick(entries, self._is_curved), pick(entries, ~self._is_curved)
        self._tilt, self._slopes = 1 - 2 * criterion.optimism, self._slopes_of(self._curved)
        self._ends = {side: Counterpart(staged, self._curved, self._slopes, side == WORST) for side in criterion.sides}
        slopes = self._slopes_of(self._affine if self._tilt else column([]))
        self._mean_end = Counterpart(staged, self._affine, slopes, self._tilt > 0)
        self._found: dict[float, list[tuple[int, Floats]]] = defaultdict(list)
        self.searched = self._ends[WORST].searched if WORST in self._ends else np.zeros(0, dtype=int)
        self.determined = not np.isnan(np.append(slopes.signs, self._slopes.signs)).any()
        """Whether it is a function of the plan alone, with no variables of its own."""
        self.proved, self.coarse = True, False
        """Whether the last search proved its worst scenarios; and whether Gauss's rule was off at a plan."""

    def _structure(self, objective: ca.SX, premises: Flags) -> Structure:
        program = replace(with_rows(self._staged.program, premises), objective=objective)
        return Structure(program, *self._staged.uncertainty.bounds(0))

    def _slopes_of(self, entries: ca.SX) -> Slopes:
        if not entries.numel():
            return Slopes(np.zeros(0, dtype=int), np.zeros(0, dtype=int), np.zeros(0))
        slopes = self._structure(column([0]), self._premises & False).slopes(entries, self._staged.program.p)
        if np.isnan(slopes.signs).any() and self._premises.any():
            slopes = self._structure(column([0]), self._premises).slopes(entries, self._staged.program.p)
        return replace(slopes, signs=self._staged.uncertainty.settled(slopes.signs, slopes.columns, slopes.rows))

    @property
    def _weights(self) -> dict[float, float]:
        criterion, height = self._criterion, self._staged.uncertainty.height
        if criterion.power is None:
            return {criterion.level * height: 0.5}
        levels, weights = (array.ravel() for array in gauss(self._panels, criterion.power))
        return dict(zip(levels.tolist(), (weights * criterion.density(levels, height)).tolist(), strict=True))

    @cached_property
    def _mean_cut(self) -> Box:
        """Drawn in from both sides as far as the two ends cancel."""
        low, high = self._criterion.mean_cut(self._staged.uncertainty)
        inwards = (1 - abs(self._tilt)) * (high - low) / 2
        return Box.between(low + inwards, high - inwards)

    @property
    def understated(self) -> bool:
        """Whether it is too high for no plan. The conditions for Gauss's rule are as `score_bounds` states them."""
        cuts, slopes, count = self._staged.uncertainty, self._slopes, self._curved.numel()
        if self._criterion.power is None or not count:
            return True
        smooth = cuts.straight and np.isin(cuts.knots, self._panels).all()
        if self.coarse or not smooth or np.isnan(slopes.signs).any():
            return False
        ways = ((self._curved[i], slopes.dense(i, len(cuts))) for i in range(count))
        return all(self._structure(entry, self._premises).bends_upwards(way, -way) for entry, way in ways)

    def at(self, builder: Builder, x: ca.SX, ceiling: ca.SX | None = None) -> tuple[ca.SX, ca.SX]:
        """Expressions that are at least the scores in the scenarios found, and can be brought down to them.

        Also the room that a `ceiling`, by default those expressions, leaves for the worst ends that are searched.
        """
        staged, criterion = self._staged, self._criterion

        def end(entries: ca.SX, counterpart: Counterpart, side: int, cuts: UncertaintySet, level: float) -> ca.SX:
            def copy(rows: Ints, scenario: Scenario) -> ca.SX:
                function = ca.Function("rows", [staged.plan, staged.program.p], [pick(entries, rows)])
                return column([function(x, scenario(cuts, level))])

            found = self._found[level] if counterpart is self._ends.get(WORST) else ()
            value = counterpart.end(builder, side, copy, found, np.less(*cuts.bounds(level)), True)
            return value + cuts.support(builder, counterpart.factors_at(x), level)

        sums, affine = [ca.SX.zeros(self._curved.numel()) for _ in (BEST, WORST)], column([])
        for level, weight in self._weights.items() if self._curved.numel() else ():
            for side, counterpart in self._ends.items():
                value = end(self._curved, counterpart, side, staged.uncertainty, level)
                sums[side] += weight * criterion.lean[side] * value
        if self._affine.numel():
            affine = end(self._affine, self._mean_end, WORST if self._tilt >= 0 else BEST, self._mean_cut, 0.0)
        score = interleave(self._is_curved, sums[BEST] + sums[WORST], affine)
        return score, pick(pick(score if ceiling is None else ceiling, self._is_curved) - sums[BEST], self.searched)

    def separate(self, plan: Floats, room: Floats) -> bool:
        """Add the worst scenarios of the entries that outgrow their room, or else finer levels. Says whether it did."""
        cuts, approximated = self._staged.uncertainty, self._criterion.power is not None and self._curved.numel()
        if not (len(self.searched) or approximated):
            return False
        spread, levels = Spread(self._staged, self._curved, plan), np.array(list(self._weights))
        if len(self.searched):
            weights = self._criterion.lean[WORST] * np.array(list(self._weights.values()))
            found, sizes = spread.search(WORST, self.searched, levels), spread.sizes[self.searched]
            self.proved = bool((found.bounds.ceiling[..., 1] @ weights <= room + BROKEN * sizes).all())
            pool = found.pool
            broken = np.flatnonzero((pool.score[..., 1] @ weights > room + _SEPARATED * sizes) | (pool.no_value >= 0))
            for k, i in ((k, i) for k in broken.tolist() for i in range(len(levels))):
                p = pool.scenario(pool.blocked[0] if pool.no_value[k] >= i else pool.witness[k, i, 1])
                known, entry = self._found[levels[i]], int(self.searched[k])
                known += [(entry, np.full(len(p), 0.5))] * all(entry != other for other, _ in known)
                known.append((entry, cuts.place_of(p, levels[i])))
            if len(broken):
                return True
        panels, close = spread.refined(self._criterion, self._panels) if approximated else (self._panels, True)
        if len(panels) > len(self._panels) and not self._staged.settings.late:
            self._panels = panels
            return True
        self.coarse |= len(panels) > len(self._panels) or not close
        return False
