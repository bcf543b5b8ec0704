"""The score of an expression e(x, p) by a criterion, written as an ordinary part of a program.

Each end of a cut becomes one copy of e. A parameter whose direction is known sits at its corner. For the best end, any
other becomes a variable within its cut. For the worst end it becomes a new parameter, the interval that is its cut, so
that `Margins` holds the copy down on all of it.

Where e is affine in p, the integrals of its ends are its ends on the mean cut, and one copy is exact. Otherwise the
levels are those of Gauss's rule, and the caller checks that rule at the plan.
"""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.fuzzy.box import FuzzyBox
from fuzzyopt.fuzzy.number import Interval
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.quadrature import gauss
from fuzzyopt.plans.robust.robust_constraints import shared
from fuzzyopt.plans.two_stage import TwoStage, with_rows
from fuzzyopt.program.program import Builder, Program, column, depends, interleave, pick
from fuzzyopt.program.structure import Slopes, Structure

_OPEN = 2.0  # in place of a corner's 0 or 1, where a parameter's direction is not known


class Scores:
    def __init__(self, staged: TwoStage, premises: Flags, panels: Floats) -> None:
        """The `premises` are rows that hold in every scenario."""
        self._staged, self._premises, self._panels = staged, premises, panels
        self._builder, self._origins = Builder(), [np.zeros(0, dtype=int)]
        self._intervals: list[tuple[ca.SX, Floats, Floats]] = []
        self.approximated: list[tuple[ca.SX, Criterion]] = []
        """What rests on Gauss's rule."""
        self.understated = True
        """Whether no score is too high for any plan, so that the program is a relaxation."""
        self.determined = True
        """Whether the scores are functions of the plan alone."""

    def variables(self, size: int, low: Floats | float, high: Floats | float) -> ca.SX:
        return self._builder.variables(size, low, high)

    def limit(self, excess: ca.SX, origins: Ints) -> None:
        """Add excess ≤ 0. Each entry stands for one of the model's rows, or for none with −1."""
        self._builder.rows(excess, high=0)
        self._origins.append(origins)

    def of(self, entries: ca.SX, criterion: Criterion, crisp: bool = False) -> ca.SX:
        """Expressions that are at least the scores, and can be brought down to them. Unless they must be `crisp`,
        they may hold intervals."""
        program, box = self._staged.program, self._staged.box
        curved = depends(entries, program.p, 2)
        if program.has_kinks:
            alone = Structure(with_rows(program, self._premises & False, entries), *box.cut(0))
            curved |= alone.kinked(program.integer & False, np.ones(len(box), dtype=bool))[1:]
        parts = (
            method(pick(entries, which), criterion, crisp) if which.any() else column([])
            for method, which in ((self._curved, curved), (self._affine, ~curved))
        )
        return interleave(curved, *parts)

    def _structure(self, objective: ca.SX, premises: Flags) -> Structure:
        program = replace(with_rows(self._staged.program, premises), objective=objective)
        return Structure(program, *self._staged.box.cut(0))

    def _slopes(self, entries: ca.SX) -> Slopes:
        for premises in (self._premises & False, self._premises):
            slopes = self._structure(column([0]), premises).slopes(entries, self._staged.program.p)
            if not np.isnan(slopes.signs).any():
                break
        return slopes

    def _affine(self, entries: ca.SX, criterion: Criterion, crisp: bool) -> ca.SX:
        (low, high), tilt = criterion.mean_cut(self._staged.box), 1 - 2 * criterion.optimism
        middle, radius = (low + high) / 2, abs(tilt) * (high - low) / 2
        if not radius.any():
            return self._at(entries, ca.SX(middle))
        low, high = (low, high) if abs(tilt) == 1 else (middle - radius, middle + radius)
        return self._end(entries, self._slopes(entries), low, high, WORST if tilt > 0 else BEST, crisp)

    def _curved(self, entries: ca.SX, criterion: Criterion, crisp: bool) -> ca.SX:
        box, slopes = self._staged.box, self._slopes(entries)
        levels, weights = np.array([criterion.level * box.height]), np.array([0.5])
        if criterion.power is not None:
            levels, weights = (array.ravel() for array in gauss(self._panels, criterion.power))
            weights = weights * criterion.density(levels, box.height)
            self.approximated.append((entries, criterion))
            self.understated = self.understated and self._bends_upwards(entries, slopes)
        crisp |= len(levels) * len(criterion.sides) > 1
        total = ca.SX.zeros(entries.numel())
        for level, weight in zip(levels.tolist(), weights.tolist(), strict=True):
            for side in criterion.sides:
                total += weight * criterion.lean[side] * self._end(entries, slopes, *box.cut(level), side, crisp)
        return total

    def _bends_upwards(self, entries: ca.SX, slopes: Slopes) -> bool:
        """The conditions under which Gauss's rule is a lower bound, as `score_bounds` states them."""
        box = self._staged.box
        if np.isnan(slopes.signs).any() or not box.straight or not np.isin(box.knots, self._panels).all():
            return False
        ways = (slopes.dense(i, len(box)) for i in range(entries.numel()))
        return all(self._structure(entries[i], self._premises).bends_upwards(way, -way) for i, way in enumerate(ways))

    def _at(self, entries: ca.SX, p: ca.SX) -> ca.SX:
        program = self._staged.program
        return replace(program, rows=entries).at(program.x, p, "rows")[0]

    def _end(self, entries: ca.SX, slopes: Slopes, low: Floats, high: Floats, side: int, crisp: bool) -> ca.SX:
        units = np.where(np.isnan(slopes.signs), _OPEN, (1 + SIGN[side] * slopes.signs) / 2)
        moving = np.flatnonzero((slopes.signs != 0) & (high > low)[slopes.columns])
        moving = moving[np.argsort(slopes.rows[moving], kind="stable")]
        parts = np.split(moving, np.searchsorted(slopes.rows[moving], np.arange(1, entries.numel())))
        wishes = [(row, slopes.columns[part], units[part]) for row, part in enumerate(parts)]
        is_open = np.array([(wish[2] == _OPEN).any() for wish in wishes])
        # Each entry has a best scenario of its own, so variables are not shared.
        apart = is_open & (side == BEST)
        groups = shared([wish for wish in wishes if not apart[wish[0]]], len(low))
        groups += [group for wish in wishes if apart[wish[0]] for group in shared([wish], len(low))]
        copies = []
        for rows, unit in groups:
            free = unit == _OPEN
            if side == BEST:
                chosen = self.variables(int(free.sum()), low[free], high[free])
            else:
                self._intervals.append((chosen := ca.SX.sym("p", int(free.sum())), low[free], high[free]))
            corner = np.where(unit == 1, high, low + unit * (high - low))
            copies.append(self._at(pick(entries, rows), interleave(free, chosen, ca.SX(corner[~free]))))
        end = pick(column(copies), np.argsort(np.concatenate([rows for rows, _ in groups])))
        self.determined &= not (crisp and is_open.any())
        if side == BEST or not crisp or not is_open.any():
            return end
        above = self.variables(int(is_open.sum()), -np.inf, np.inf)
        self.limit(pick(end, is_open) - above, np.full(above.numel(), -1))
        return interleave(is_open, above, pick(end, ~is_open))

    def joined(self, program: Program, kept: Flags) -> TwoStage:
        """Some rows of a program, with all that was added. New variables and parameters follow the model's own."""
        staged, own, new = self._staged, with_rows(program, kept), self._builder.program(0)
        compiled, units = staged.compiled, staged.compiled.units
        names = ("row_low", "row_high", "x_low", "x_high", "integer", "start")
        numbers: dict[str, Any] = {name: np.append(getattr(own, name), getattr(new, name)) for name in names}
        whole = replace(
            own,
            x=column([own.x, new.x]),
            p=column([own.p, *(symbols for symbols, _, _ in self._intervals)]),
            rows=column([own.rows, new.rows]),
            **numbers,
        )
        intervals = [Interval(*ends) for _, low, high in self._intervals for ends in zip(low, high, strict=True)]
        origins, ones = np.concatenate([np.flatnonzero(kept), *self._origins]), np.ones(len(new.start))
        p_units = np.append(units.p, np.ones(len(intervals)))
        compiled = replace(
            compiled,
            program=whole,
            units=replace(units, x=np.append(units.x, ones), p=p_units, rows=np.append(units.rows, 1.0)[origins]),
            parameters=compiled.parameters | {f"_cut {j}": number for j, number in enumerate(intervals)},
            uncertainty=FuzzyBox([*staged.box.numbers, *intervals], p_units),
            variables=[*compiled.variables, *(f"_added {j}" for j in range(len(ones)))],
            rows=[compiled.rows[row] if row >= 0 else "" for row in origins.tolist()],
        )
        return replace(staged, compiled=compiled, recourse=np.append(staged.recourse, ones == 0))
