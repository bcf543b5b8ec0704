"""The robust counterpart: the least or the greatest of expressions e(x, p) on a cut, as expressions in x.

A parameter whose direction is known sits at its corner. One that enters as h(x)·p sits midway, and the set's support
function gives the rest. Any other is searched: for the least value it becomes a variable, and the greatest is at least
the value in each scenario that has been found. Parameters that restrict one another are all treated in the same way.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.plans.criteria import BEST
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import Builder, Program, column, depends, interleave, pick
from fuzzyopt.program.structure import Slopes, jacobian
from fuzzyopt.program.tape import STEPS, Tape
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

Scenario = Callable[[UncertaintySet, float], ca.SX]
"""Gives p at one place of any cut."""
Found = Iterable[tuple[int, Floats]]
"""Entries, each with a place in the cut where it was extreme."""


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


class Counterpart:
    def __init__(
        self,
        staged: TwoStage,
        entries: ca.SX,
        slopes: Slopes,
        supported: Flags | bool = False,
        scaled: Flags | bool = False,
    ) -> None:
        """The parameters that are `supported` go to the support function where they can.

        In a single entry, the h of those that are `scaled` may hold parameters of known direction, as a demand.
        """
        program, (rows, columns), uncertainty = staged.program, (slopes.rows, slopes.columns), staged.uncertainty
        slopes = replace(slopes, signs=uncertainty.settled(slopes.signs, columns, rows))
        self._staged, self._slopes, self._shape = staged, slopes, (entries.numel(), program.p.numel())
        affine = np.isnan(slopes.signs) & np.broadcast_to(supported, program.p.numel())[columns]
        self.factors = ca.SX(*self._shape)
        """Each h, by entry and parameter."""
        if affine.any() and not jumps_in_p(program, entries):
            factors = column(
                [ca.vec(jacobian(entries, program.p)[(rows + columns * entries.numel())[affine].tolist()])]
            )
            tried = affine.copy()
            affine[tried] = ~depends(factors, column([program.p, pick(program.x, staged.recourse)]))
            if np.any(scaled):
                loose = column([pick(program.p, columns[np.isnan(slopes.signs)]), pick(program.x, staged.recourse)])
                affine[tried] |= np.broadcast_to(scaled, program.p.numel())[columns[tried]] & ~depends(factors, loose)
            affine &= ~np.isnan(uncertainty.settled(np.where(affine, 0, np.nan), columns, rows))
            plain = affine[tried]
            pattern = ca.Sparsity.triplet(*self._shape, rows[affine].tolist(), columns[affine].tolist())
            self.factors = ca.SX(pattern, pick(factors, plain)) if plain.any() else self.factors
        self.open = np.isnan(slopes.signs) & ~(affine & bool(self.factors.nnz()))
        """The slopes whose parameters are searched."""
        self.searched = np.unique(rows[self.open])
        moving = np.flatnonzero(slopes.signs != 0)
        moving = moving[np.argsort(rows[moving], kind="stable")]
        self._parts = np.split(moving, np.searchsorted(rows[moving], np.arange(1, entries.numel())))[: entries.numel()]

    def places(self, side: int, found: Found = (), wide: Flags | None = None) -> list[tuple[Ints, Floats]]:
        """The places at which to copy entries, each with those entries. Entries that do not disagree share one."""
        corner, columns = (1 + SIGN[side] * np.nan_to_num(self._slopes.signs)) / 2, self._slopes.columns
        free = self.open if wide is None else self.open & wide[columns]
        wishes = [(i, np.where(free[part := self._parts[i]], place[columns[part]], corner[part])) for i, place in found]
        known, groups = {i for i, _ in wishes}, list[tuple[set[int], Floats]]()
        apart = set(self.searched.tolist() if side == BEST else ())  # each has a best scenario of its own
        for i, wish in [(i, corner[part]) for i, part in enumerate(self._parts) if i not in known] + wishes:
            own = columns[self._parts[i]]
            fitting = (g for g in groups if i not in apart and not (np.abs(g[1][own] - wish) > 0).any())
            if not (group := next((g for g in fitting if apart.isdisjoint(g[0])), None)):
                groups.append(group := (set(), np.full(self._shape[1], np.nan)))
            group[0].add(i)
            group[1][own] = wish
        return [(np.array(sorted(rows)), np.nan_to_num(place, nan=0.5)) for rows, place in groups]

    def end(
        self,
        builder: Builder,
        side: int,
        copy: Callable[[Ints, Scenario], ca.SX],
        found: Found,
        wide: Flags,
        free: bool,
    ) -> ca.SX:
        """One end of every entry, but for the support function. `copy` gives some entries in a scenario.

        Only `wide` parameters have room to move. Unless they are `free`, a best end is held where it was found.
        """

        def scenario(first: int, place: Floats, uncertainty: UncertaintySet, level: float) -> ca.SX:
            # Entries that share a place each read their own part of it, so it need not be one scenario as a whole.
            part = self._parts[first]
            whole = len(self._parts) == 1 and len(self._slopes.columns) == len(place)
            p = uncertainty.scenario(place, level) if whole else uncertainty.at(place, level)
            chosen = self._slopes.columns[part[self.open[part] & (free and side == BEST)]]
            return uncertainty.constrain(builder, p, chosen, level)

        groups = self.places(side, found, wide)
        owners = np.concatenate([np.zeros(0, dtype=int), *(rows for rows, _ in groups)])
        copies = column(copy(rows, partial(scenario, rows[0], place)) for rows, place in groups)
        _, first, counts = np.unique(owners, return_index=True, return_counts=True)
        if len(first) == len(owners):
            return pick(copies, first)
        end = interleave(counts > 1, builder.variables(int((counts > 1).sum())), pick(copies, first[counts == 1]))
        builder.rows(pick(end, owners[counts[owners] > 1]) - pick(copies, counts[owners] > 1), low=0)
        return end

    def factors_at(self, x: ca.SX, p: Floats | float = 0.0) -> ca.SX:
        """Only those that are scaled need a scenario."""
        staged = self._staged
        if not self.factors.nnz():
            return self.factors
        return ca.Function("factors", [staged.plan, staged.program.p], [self.factors])(x, p)
