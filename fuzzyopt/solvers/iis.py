"""A small infeasible subset of a program's limits, by the deletion filter, and how far they are from feasible.

A limit is a set of rows: the copies of one row of the model. Leave some limits out; if the rest is still infeasible,
they stay out. Whatever is kept is therefore infeasible, and it is irreducible unless the effort ran out first.
"""

import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.errors import ModelError
from fuzzyopt.program.program import Builder, Program, pick
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED
from fuzzyopt.solvers.solver import GLOBAL, Solver
from fuzzyopt.tolerances import PROOF

_SECONDS = 5.0  # for the filter, and again for the amounts: an error message must not take long
_MOST_TRIALS = 100  # enough to find a handful of limits among thousands
_SPARED, _SLIGHT = 1e4, 1e-3  # the price of a limit that is no suspect; and a share of the give that counts as none
_NO_P = np.zeros((1, 0))


def occurs(symbols: ca.SX, vector: ca.SX, order: int = 1) -> Flags:
    """Which symbols a vector depends on: at all (order 1), or nonlinearly (order 2)."""
    if not vector.numel() or not symbols.numel():
        return np.zeros(symbols.numel(), dtype=bool)
    return np.array(ca.which_depends(vector, symbols, order, False), dtype=bool)


class Limits:
    def __init__(self, program: Program, p: Floats, owners: Ints, settings: Settings) -> None:
        """`owners` has the limit that each row belongs to, or −1 for a row that always holds."""
        self._program, self._p, self._owners, self._settings = program, p, owners, settings
        self._every = np.unique(owners[owners >= 0])

    @contextmanager
    def _briefly(self) -> Iterator[None]:
        """Leave the block when time is up, or when no solver can take a subset. What was found before stands."""
        with clock.until(min(time.time() + _SECONDS, self._settings.cutoff)), suppress(ModelError):
            yield

    def _solver(self, kept: Ints, giving: Ints | None = None, prices: Floats | float = 1.0) -> Solver:
        """For meeting the limits kept, with the least priced sum of what some give way. Its outputs are the rows."""
        program, owners, builder = self._program, self._owners, Builder()
        giving = kept[:0] if giving is None else giving
        held, elastic = (owners < 0) | np.isin(owners, kept), np.isin(owners, giving)
        integer = program.integer & occurs(program.x, pick(program.rows, held))
        (rows,) = program.at(builder.variables_of(replace(program, integer=integer)), self._p, "rows")
        firm, give = held & ~elastic, builder.variables(len(giving), 0, start=1.0)
        builder.rows(pick(rows, firm), program.row_low[firm], program.row_high[firm])
        if len(giving):
            builder.eased_rows(program, rows, pick(give, np.searchsorted(giving, owners) * elastic), elastic)
        cost = ca.dot(ca.DM(np.broadcast_to(prices, len(giving))), give) if len(giving) else 0
        eased = builder.program(cost, outputs=rows, has_kinks=program.has_kinks)
        clock.tick()
        settings = replace(self._settings, deadline=time.time() + clock.seconds_left(), seconds_per_solve=_SECONDS)
        return Solver(eased, _NO_P[0], _NO_P[0], settings)

    def _status(self, kept: Ints) -> float:
        solver = self._solver(kept)
        found = solver.solve(_NO_P, thorough=1)
        return float((found if found.solved[0] else solver.globally(_NO_P, found)).status[0])

    def _strain(self, count: int) -> Floats:
        """Where all limits give way as little as they can: 2 for one that must, 1 for one that is just met, else 0."""
        program, strain, solver = self._program, np.zeros(count + 1), self._solver(self._every, self._every)
        rows = solver.outputs(_NO_P, solver.solve(_NO_P))[0]
        beyond = np.fmax(rows - program.row_high, program.row_low - rows)
        np.maximum.at(strain, self._owners, 1.0 * (beyond > -PROOF) + (beyond > PROOF))
        return strain[:count]

    def yielding(self, suspects: Flags) -> Flags:
        """The limits that must give way, suspects before others; all the suspects, if that is not settled in time."""
        solver = self._solver(self._every, self._every, np.where(suspects, 1.0, _SPARED))
        found = solver.solve(_NO_P)
        give = found.x[0, len(self._program.start) :][: len(suspects)]
        return give > max(_SLIGHT * give.max(), 0) if found.solved[0] else suspects

    def conflicting(self, families: Ints) -> Ints:
        """Limits that cannot all hold, of few kinds; none if all can hold. `families` numbers each limit's kind.

        The program is taken to have no solution, so where nothing is settled in time, every limit is kept.
        """
        kept, program = self._every, self._program
        if not len(kept):
            return kept
        with self._briefly():
            # A conflict among continuous variables is one among whole numbers too, and far quicker to find.
            if program.integer.any() and not program.has_kinks:
                self._program = replace(program, integer=np.zeros_like(program.integer))
            if self._program is program or self._status(kept) != INFEASIBLE:
                self._program = program
                if self._status(kept) == SOLVED:
                    return kept[:0]
            strain = self._strain(len(families))
            kinds = sorted(
                (kept[families[kept] == k] for k in np.unique(families[kept])), key=lambda k: strain[k].max()
            )
            whole = kinds if len(kinds) <= _MOST_TRIALS // 2 else []
            # Whole kinds go first, so that of two conflicts the one that is quicker to tell remains.
            trials = deque([*((kind, False) for kind in whole), (kept[strain[kept] == 0], False)])
            trials.append((np.concatenate(kinds), True))
            for _ in range(_MOST_TRIALS):
                trial, halve = trials.popleft()
                trial = trial[np.isin(trial, kept)]
                if len(trial) and self._status(rest := np.setdiff1d(kept, trial)) == INFEASIBLE:
                    kept = rest
                elif halve and len(trial) > 1:
                    trials += [(half, True) for half in np.array_split(trial, 2)]
                if not trials:
                    break
        return kept

    def shortfalls(self, kept: Ints, groups: list[Ints], units: Floats) -> list[float]:
        """For each sorted group, the least that it must give way in all, while the other limits kept hold.

        `units` weigh each limit. NaN stands where no amount would do, or where the least is not proved.
        """
        amounts = [np.nan] * len(groups)
        with self._briefly():
            for i, group in enumerate(groups):
                found = self._solver(kept, group, units[group] / units[group].min()).solve(_NO_P, thorough=GLOBAL)
                if found.solved[0] and found.gap[0] <= PROOF * found.objective[0]:
                    amounts[i] = float(found.objective[0] * units[group].min())
        return amounts
