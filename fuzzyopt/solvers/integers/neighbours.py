"""One wide integer of a large program that is not convex, searched from its value in a neighbouring scenario.

To solve every value would prove nothing there, since each solve is only local. So each solution is priced at every
value, by its Lagrangian with the other variables held. The search jumps to the cheapest, and steps while that pays.
"""

from dataclasses import replace
from functools import cached_property
from typing import Self

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, depends, interior
from fuzzyopt.program.tape import operations
from fuzzyopt.solvers.continuous.local import Local
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.integers.lattice import MOST_CORRECTED, MOST_KINKED, Enumeration
from fuzzyopt.solvers.problem import Problem
from fuzzyopt.solvers.solutions import INFEASIBLE, Solutions
from fuzzyopt.tolerances import FEASIBLE

_LEAST_VALUES = 12  # a search solves about five, in several batches
_LEAST_OPERATIONS = 200  # a shorter program can afford every value, and a global solve at its witnesses
_TRUST = 8  # scenarios in which scattered starts must win nothing, before they are kept for thorough solves
_FAR_STEPS = 8  # of the corrector, for a value that is not expected to win


class NeighbourSearch(Enumeration):
    """Every value is still solved where the first one has no solution, and another might."""

    heavy = True

    @classmethod
    def of(cls, problem: Problem) -> Self | None:
        nlp, most = problem.nlp, MOST_KINKED if problem.program.has_kinks else MOST_CORRECTED
        if problem.convex or len(problem.widths) != 1 or not _LEAST_VALUES <= problem.combinations <= most:
            return None
        long = operations([nlp.x, nlp.q], [nlp.f, nlp.g]) >= _LEAST_OPERATIONS
        return cls(problem) if long else None

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem.nlp, problem.multistart)
        self._problem, self._local, self._nlp, self._values = problem, problem.local, problem.nlp, self._grid[:, 0]
        self._whole = int(problem.program.integer.argmax())
        self.reason = (
            "The search for the integer stopped where neither neighbouring value was better, nor any other value "
            "with the other variables held. This is no proof."
        )

    def solve(self, p: Floats, start: Solutions, thorough: int) -> Solutions:
        guess = np.where(
            np.isnan(start.x[:, self._whole]), self._nlp.program.start[self._whole], start.x[:, self._whole]
        )
        first = np.clip(np.round(np.nan_to_num(guess)), self._values[0], self._values[-1])
        best = self._at(p, first, start)
        if len(lost := np.flatnonzero(~best.solved & ~self._hopeless(p, first, best))):
            best[lost] = super().solve(p[lost], start[lost], thorough)
        rows = np.flatnonzero(best.solved)
        while len(rows):
            self._descend(p, best, rows)
            rows = self._look_further(p, best, rows, thorough)
        return best

    def _hopeless(self, p: Floats, values: Floats, found: Solutions) -> Flags:
        """Where the rows cannot be met, if the integer is in none. An objective without a value is no such case."""
        nlp, infeasible = self._nlp, found.status == INFEASIBLE
        if not infeasible.any() or depends(nlp.program.rows, nlp.q[-1]).any():
            return np.zeros_like(infeasible)
        q = np.column_stack([p, values])
        x = interior(nlp.program.start[nlp.free], *nlp.limits(q)[:2])
        return infeasible & np.isfinite(nlp.values(x, q)[0][:, 0])

    def _at(self, p: Floats, values: Floats, starts: Solutions) -> Solutions:
        """A program without parameters is solved at few values, so each can have a graph of its own."""
        q = np.column_stack([p, values])
        if p.shape[1] or not len(q) or not self._nlp.products:
            return self._local.solve(q, starts)
        return Solutions.joined([self._holding(value).solve(q[[i]], starts[i]) for i, value in enumerate(values)])

    def _holding(self, value: float) -> Local:
        """With the value put in, the terms that it switches off are gone. One solve would not repay a corrector."""
        problem, x = self._problem, ca.SX(self._problem.program.x)
        x[self._whole] = value
        objective, rows = problem.program.at(x, problem.program.p, "objective", "rows")
        nlp = Nlp(replace(problem.program, objective=objective, rows=rows))
        nlp.products = self._nlp.products  # they put the value in too
        alike = (
            nlp.coupling == self._nlp.coupling
        ).all() and not nlp.linear  # or else its solutions are of another kind
        return Local(nlp, problem.counts, False, ipopt_only=True) if alike else self._local

    def _descend(self, p: Floats, best: Solutions, rows: Ints) -> None:
        tried = self._values == best.x[:, [self._whole]]
        while len(rows := rows[best.solved[rows]]):
            here = (best.x[rows, self._whole] - self._values[0]).astype(int)
            cheapest, wanted = self._prices(p[rows], best[rows]).argmin(axis=1), np.arange(len(self._values))
            jumps = (np.abs(cheapest - here) > 1) & ~tried[rows, cheapest]
            wanted = np.where(jumps[:, None], wanted == cheapest[:, None], np.abs(wanted - here[:, None]) == 1)
            which, values = np.nonzero(wanted & ~tried[rows])
            owners = rows[which]
            tried[owners, values] = True
            found = self._at(p[owners], self._values[values], best[owners])
            rows = np.union1d(_take_better(best, owners, found), rows[jumps])

    def _look_further(self, p: Floats, best: Solutions, rows: Ints, thorough: int) -> Ints:
        """Other basins at the value found, and if `thorough` every other value. Returns the scenarios that gained."""
        gained, rows = rows[:0], rows[best.solved[rows]]
        if self._nlp.products and not self._multistart.varied:  # a few more starts would cost much and find little
            return gained
        if thorough > 0 or not self._multistart.calm:
            q = np.column_stack([p[rows], best.x[rows, self._whole]])
            gained = _take_better(best, rows, self._multistart.solve(q, best[rows], thorough))
            self._multistart.trusted |= self._multistart.idle >= _TRUST
        if thorough > 0 and len(rows) and not self._nlp.products:
            count = len(self._values)
            owners, values = np.repeat(rows, count), np.tile(np.arange(count), len(rows))
            q = np.column_stack([p[owners], self._values[values]])
            if not self.latest.solved.any():
                self.latest = self._local.solve(q[:count], best[owners[:count]])
            starts = self.latest[values]
            starts[~starts.solved] = best[owners[~starts.solved]]
            found = self._local.solve(q, starts, not self._local.corrects, _FAR_STEPS)
            gained = np.union1d(gained, _take_better(best, owners, found))
        return gained

    @cached_property
    def _lagrangian(self) -> tuple[Batched, Batched]:
        """The parts that do not depend on the integer, which are computed once, and the whole from them."""
        nlp, whole = self._nlp, self._nlp.q[-1]
        held = [nlp.x, nlp.lam, nlp.program.p]
        rest, symbols, parts = ca.extract_parametric(
            nlp.f + ca.dot(nlp.lam, nlp.g), column(held), {"extract_trivial": True}
        )
        return Batched(held, [column(parts)]), Batched([column(symbols), whole], [ca.densify(rest)])

    def _prices(self, p: Floats, at: Solutions) -> Floats:
        """A row for each solution and a column for each value; infinite where the model has no value."""
        parts, whole = self._lagrangian
        values = self._values[:, None]
        held = parts(at.x[:, self._nlp.free], at.multipliers, p)[0]
        prices = np.array([whole(np.tile(row, (len(values), 1)), values)[0][:, 0] for row in held])
        return np.where(np.isfinite(prices), prices, np.inf)


def _take_better(best: Solutions, owners: Ints, found: Solutions) -> Ints:
    """Put in each solution that beats its owner's, and return those owners."""
    before = best.objective.copy()
    for i in np.flatnonzero(found.objective < before[owners] - FEASIBLE * np.abs(before[owners])):
        if found.objective[i] < best.objective[owners[i]]:
            best[owners[i]] = found[i]
    return np.flatnonzero(best.objective < before)
