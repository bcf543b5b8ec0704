"""The continuous problem that is left once a scenario and the integers are given.

A row that is linear in a single variable becomes a bound, which keeps solvers on the right side of a pole that the
row guards. A row with no variable is a check on the scenario. The rest are the coupling rows.
"""

from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.hessians import MOST_EVALUATED, HessianProducts, too_large
from fuzzyopt.program.program import Program, column, depends, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import FEASIBLE

_HUGE = 1e30  # stands for an infinite bound inside expressions


class Nlp:
    """min f(x, q)  s.t.  low ≤ g(x, q) ≤ high,  lb(q) ≤ x ≤ ub(q),  where q is p followed by the integers."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.free = np.flatnonzero(~program.integer)
        self.x, self.f = program.continuous, program.objective
        self.q = column([program.p, pick(program.x, program.integer)])
        self.n = len(self.free)
        bent = depends(program.rows, self.x, 2)
        pattern = ca.SX(ca.jacobian_sparsity(program.rows, self.x)) if self.n and len(bent) else ca.SX(0, 0)
        rows, columns = entries(pattern)
        count = np.bincount(rows, minlength=len(bent))
        self.checks, self.singles = count == 0, (count == 1) & ~bent
        self.coupling = ~self.checks & ~self.singles
        self.variable_of_row = np.zeros(len(bent), dtype=int)
        self.variable_of_row[rows] = columns
        self.g = pick(program.rows, self.coupling)
        self.low, self.high = program.row_low[self.coupling], program.row_high[self.coupling]
        self.m = len(self.low)
        self.linear_rows = ~bent[self.coupling]
        self.linear = not bent.any() and not depends(self.f, self.x, 2).any()
        self.lam = ca.SX.sym("lam", self.m)
        self.lb, self.ub, self._breach = self._bounds()

    def blank(self, count: int) -> Solutions:
        return Solutions.blank(count, len(self.program.start), self.m)

    @cached_property
    def gradient(self) -> ca.SX:
        return ca.densify(jacobian(self.f, self.x).T)

    @cached_property
    def jacobian(self) -> ca.SX:
        return jacobian(self.g, self.x)

    @cached_property
    def residual(self) -> ca.SX:
        """∇f + Jᵀλ."""
        return ca.densify(self.gradient + ca.mtimes(self.jacobian.T, self.lam))

    @cached_property
    def products(self) -> HessianProducts | None:
        """What evaluates a Hessian that is too large to write out."""
        if self.linear:
            return None
        lagrangian, symbols = self.f + ca.dot(self.lam, self.g), [self.x, self.q, self.lam]
        if (pattern := too_large(lagrangian, self.x, symbols, MOST_EVALUATED)) is None:
            return None
        integer = self.program.p.numel() if self.program.integer.sum() == 1 else None
        parts = ca.Function("parts", [self.x, self.q], [self.f, self.g])
        return HessianProducts(pattern, parts, integer, ~self.linear_rows)

    @cached_property
    def hessian(self) -> ca.SX:
        """Of the Lagrangian f + λᵀg. Ask for it only if there are no `products`."""
        return ca.jacobian(self.residual, self.x, {"symmetric": True})

    def at_zero(self, vector: ca.SX) -> ca.SX:
        return ca.substitute(vector, self.x, ca.SX.zeros(self.n))

    @cached_property
    def single_slopes(self) -> ca.SX:
        """The coefficient of its variable in each row that became a bound."""
        return ca.densify(ca.jtimes(pick(self.program.rows, self.singles), self.x, ca.SX.ones(self.n)))

    def _bounds(self) -> tuple[ca.SX, ca.SX, ca.SX]:
        """lb(q), ub(q), and amounts that are positive where a row without a variable is broken."""
        program = self.program
        lb, ub = (ca.SX(np.clip(end[self.free], -_HUGE, _HUGE)) for end in (program.x_low, program.x_high))
        breaches = _excess(pick(program.rows, self.checks), program.row_low[self.checks], program.row_high[self.checks])
        if not self.singles.any():
            return column([lb]), column([ub]), column(breaches)
        variable = self.variable_of_row[self.singles]
        slope, offset = self.single_slopes, self.at_zero(pick(program.rows, self.singles))
        for sign, limits in ((1, program.row_high[self.singles]), (-1, program.row_low[self.singles])):
            waiting = np.flatnonzero(np.isfinite(limits))
            while len(waiting):  # each pass takes one row per variable
                rows = waiting[np.unique(variable[waiting], return_index=True)[1]]
                waiting, target = np.setdiff1d(waiting, rows), variable[rows].tolist()
                a, room = sign * pick(slope, rows), sign * (limits[rows] - pick(offset, rows))
                end = room / (a + (a == 0))
                ub[target] = ca.if_else(ca.logic_and(a > 0, end < ub[target]), end, ub[target])
                lb[target] = ca.if_else(ca.logic_and(a < 0, end > lb[target]), end, lb[target])
                breaches.append((a == 0) * -room + (end != end))
        return ca.densify(lb), ca.densify(ub), column(breaches)

    @cached_property
    def _screen(self) -> Batched:
        breaches = [self._breach, (self.lb - self.ub) / (1 + ca.fabs(self.lb)) * 1e3]
        if self.linear_rows.any():
            # The least and greatest value of each linear row over the bounds.
            rows = np.flatnonzero(self.linear_rows).tolist()
            matrix, offset = self.jacobian[rows, :], self.at_zero(self.g[rows])
            up, down = ca.fmax(matrix, 0), ca.fmin(matrix, 0)
            least, most = (offset + up @ a + down @ b for a, b in ((self.lb, self.ub), (self.ub, self.lb)))
            unlimited = np.full(len(rows), np.inf)
            breaches += _excess(least, -unlimited, self.high[rows]) + _excess(most, self.low[rows], unlimited)
        return Batched([self.q], [self.lb, self.ub, ca.sum1(column([0, 1 - (column(breaches) <= FEASIBLE)]))])

    def limits(self, q: Floats) -> tuple[Floats, Floats, Flags]:
        """The bounds in each scenario, and whether the scenario is plainly infeasible."""
        lb, ub, broken = self._screen(q)
        return lb, np.maximum(lb, ub), broken[:, 0] > 0

    @cached_property
    def values(self) -> Batched:
        return Batched([self.x, self.q], [self.f, self.g])


def _excess(body: ca.SX, low: Floats, high: Floats) -> list[ca.SX]:
    above, below = np.isfinite(high), np.isfinite(low)
    return [
        (pick(body, mask) - ca.DM(limit[mask])) * ca.DM(sign / (1 + np.abs(limit[mask])))
        for sign, mask, limit in ((1, above, high), (-1, below, low))
        if mask.any()
    ]
