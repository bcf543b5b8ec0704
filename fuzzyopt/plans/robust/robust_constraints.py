"""Expressions in the plan and the parameters that must not exceed 0 in any scenario of a cut.

Where the sign of each derivative is known, the worst scenario is a corner. A parameter that enters as h(x)·p adds its
radius times |h|. Any other row is searched at the plan, and gains each scenario in which it is found to break.
"""

from dataclasses import replace
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.plans.two_stage import TwoStage, scenario, unit_of, with_rows
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, Program, column, depends, pick
from fuzzyopt.program.structure import Structure, entries, jacobian
from fuzzyopt.program.tape import STEPS, Tape
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import BROKEN

_MOST_CELLS = 1_000_000


def excesses(program: Program, which: Flags) -> tuple[ca.SX, Ints]:
    """How far some rows pass each of their limits, and the row that each entry comes from."""
    above, below = which & np.isfinite(program.row_high), which & np.isfinite(program.row_low)
    parts = [pick(program.rows, above) - ca.SX(program.row_high[above])] if above.any() else []
    parts += [ca.SX(program.row_low[below]) - pick(program.rows, below)] if below.any() else []
    return column(parts), np.append(np.flatnonzero(above), np.flatnonzero(below))


def jumps_in_p(program: Program, vector: ca.SX) -> bool:
    """Whether an expression steps as a parameter moves, which its derivative does not show."""
    if not program.has_kinks:
        return False
    tape = Tape([program.x, program.p], [vector])
    moving = tape.tainted([[False] * program.x.numel(), [True] * program.p.numel()])
    return any(moves and node[0] in STEPS for node, moves in zip(tape.nodes, moving, strict=True))


def shared(wishes: list[tuple[int, Ints, Floats]], size: int) -> list[tuple[Ints, Floats]]:
    """Each wish is a row, and where it wants some parameters. Rows that do not disagree share one scenario."""
    groups: list[tuple[list[int], Floats]] = []
    for row, columns, units in wishes:
        for rows, unit in groups:  # noqa: B007
            if not (np.abs(unit[columns] - units) > 0).any():
                break
        else:
            groups.append(([], np.full(size, np.nan)))
            rows, unit = groups[-1]
        rows.append(row)
        unit[columns] = units
    return [(np.array(rows), np.nan_to_num(unit, nan=0.5)) for rows, unit in groups]


class Margins:
    def __init__(self, staged: TwoStage, excess: ca.SX, plan: Floats | None = None) -> None:
        """With a `plan`, the signs are those at that plan alone."""
        program, count = staged.program, excess.numel()
        self._staged, self._excess, self._x = staged, excess, pick(program.x, ~staged.recourse)
        low, high = program.x_low.copy(), program.x_high.copy()
        if plan is not None:
            low[~staged.recourse] = high[~staged.recourse] = plan
        alone = replace(with_rows(program, np.zeros_like(staged.adaptive), excess), x_low=low, x_high=high)
        slopes = Structure(alone, *staged.box.cut(0)).row_slopes
        unknown = np.isnan(slopes.signs)
        self._factors, scaled = column([]), np.zeros_like(unknown)
        if unknown.any() and plan is None and not jumps_in_p(program, excess):
            self._factors = column(jacobian(excess, program.p).nonzeros())
            scaled = unknown & ~depends(self._factors, program.p)
        self.searched = np.unique(slopes.rows[unknown & ~scaled])
        scaled &= ~np.isin(slopes.rows, self.searched)
        self._factors, self._scaled = pick(self._factors, scaled), (slopes.rows[scaled], slopes.columns[scaled])
        order = np.flatnonzero(slopes.signs != 0)
        order = order[np.argsort(slopes.rows[order], kind="stable")]
        parts = np.split(order, np.searchsorted(slopes.rows[order], np.arange(1, count))) if count else []
        units = (1 + np.nan_to_num(slopes.signs)) / 2
        self._wishes = [(row, slopes.columns[part], units[part]) for row, part in enumerate(parts)]
        self.proved = True
        """Whether the last search proved its worst scenarios."""

    @property
    def plain(self) -> bool:
        """Whether it adds nothing but copies of its rows to a program."""
        return not self._factors.numel()

    def impose(self, builder: Builder, x: ca.SX, level: float) -> Ints:
        """Add the rows that hold on a cut. Returns the entry that each comes from, or −1."""
        box, p = self._staged.box, self._staged.program.p
        padding, origins = ca.SX.zeros(self._excess.numel()), [np.zeros(0, dtype=int)]
        if not self.plain:
            (rows, columns), (low, high) = self._scaled, box.cut(level)
            factors = ca.Function("factors", [self._x], [self._factors])(x)
            sizes = builder.variables(len(rows), 0)
            builder.rows(column([sizes - factors, sizes + factors]), low=0)
            origins.append(np.full(2 * len(rows), -1))
            radii = ca.DM((high - low)[columns] / 2)
            adding = ca.DM.triplet(rows.tolist(), list(range(len(rows))), radii, padding.numel(), len(rows))
            padding = ca.densify(adding @ sizes)
        for rows, unit in shared(self._wishes, len(box)):
            function = ca.Function("rows", [self._x, p], [pick(self._excess, rows)])
            builder.rows(ca.densify(function(x, scenario(box, level, unit))) + pick(padding, rows), high=0)
            origins.append(rows)
        return np.concatenate(origins)

    def sizes(self, plan: Floats) -> Floats:
        """The size of each entry's terms, against which a breach is measured."""
        both = column([self._x, self._staged.program.p])
        matrix, point = jacobian(self._excess, both), np.append(plan, self._staged.box.centre)
        rows, columns = entries(matrix)
        terms = np.nan_to_num(Batched([both], [matrix]).one(point)[0] * point[columns], posinf=0, neginf=0)
        return 1e-3 + np.bincount(rows, np.abs(terms), minlength=self._excess.numel())

    def _search(self, plan: Floats, levels: Floats) -> Search:
        program, box = self._staged.program, self._staged.box
        bodies = ca.Function("rows", [self._x, program.p], [pick(self._excess, self.searched)])(plan, program.p)
        formulas = Builder().program(0, program.p, column([bodies]), has_kinks=program.has_kinks)
        # No time limit applies: this solves nothing, and a plan must not be called safe on a search that was stopped.
        solver = Solver(formulas, *box.cut(0), Settings(seed=self._staged.settings.seed), counts=self._staged.counts)
        return Search(solver, *box.cuts(levels), sides=(1,)).run(box.centre, solver.solve(box.centre[None]))

    def tighten(self, plan: Floats, level: float) -> bool:
        """Add the scenario in which each searched row is worst, if the plan breaks it there. Says whether it does."""
        if not len(self.searched):
            return False
        found = self._search(plan, np.array([level]))
        pool, allowed = found.pool, 0.05 * BROKEN * self.sizes(plan)[self.searched]
        self.proved = bool((found.bounds.ceiling[:, 0, 1] <= 20 * allowed).all())
        broken = np.flatnonzero((pool.score[:, 0, 1] > allowed) | (pool.no_value >= 0))
        for k in broken:
            row, columns, _ = self._wishes[self.searched[k]]
            packed = pool.blocked[0] if pool.no_value[k] >= 0 else pool.witness[k, 0, 1]
            self._wishes.append((row, columns, unit_of(self._staged.box, level, pool.scenario(packed))[columns]))
        return bool(len(broken))

    @cached_property
    def _corners(self) -> list[tuple[Ints, Floats, Batched]]:
        arguments = [self._x, self._staged.program.p]
        groups = shared(self._wishes[: self._excess.numel()], len(self._staged.box))
        return [(rows, unit, Batched(arguments, [pick(self._excess, rows)])) for rows, unit in groups]

    def worst(self, plan: Floats, which: Ints, levels: Floats) -> Floats:
        """The greatest value of each chosen entry on the cut at its own level; inf where it can be undefined."""
        box, values = self._staged.box, np.full(len(which), np.nan)
        searched = np.isin(which, self.searched)
        step = max(_MOST_CELLS // (len(box) + len(plan) + self._excess.numel()), 1)
        for rows, unit, function in self._corners:
            mine = np.flatnonzero(np.isin(which, rows) & ~searched)
            distinct, index = np.unique(levels[mine], return_inverse=True)
            for first in range(0, len(distinct), step):
                p = np.array([scenario(box, level, unit) for level in distinct[first : first + step]])
                here = (index >= first) & (index < first + step)
                table = function(np.tile(plan, (len(p), 1)), p)[0]
                values[mine[here]] = table[index[here] - first, np.searchsorted(rows, which[mine[here]])]
        if searched.any():
            distinct, index = np.unique(levels[searched], return_inverse=True)
            pool, outputs = self._search(plan, distinct).pool, np.searchsorted(self.searched, which[searched])
            values[searched] = np.where(pool.no_value[outputs] >= index, np.inf, pool.score[outputs, index, 1])
        return np.where(np.isnan(values), np.inf, values)
