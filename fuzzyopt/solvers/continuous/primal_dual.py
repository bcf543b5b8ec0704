"""A linear program and its dual, each with its own parameters as further variables.

    primal:  (x, b) with rows A·x + D·b within their limits, and x and b within their bounds
    dual:    (λ, c) with Σ λ_i·∇s_i = cost(c) and λ ≥ 0, where the s_i ≥ 0 are the primal's slacks

Here b are the parameters that only shift limits, and c those that only shift costs. The two sets share no variable, and
x is optimal in the scenario (b, c) exactly when the duality gap λ·s is 0. Nothing here is taken on trust: it only
proposes scenarios.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Program, column, depends
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.backends.highs import PRIMAL, run, simplex
from fuzzyopt.tolerances import FEASIBLE, HUGE, STATIONARY

_MARGIN = 100 * STATIONARY  # a multiplier that no solver takes for a tie


@dataclass(frozen=True, eq=False)
class Primal:
    p: Floats
    """Its costs mean nothing until `scenario` has chosen them."""
    x: Floats
    slacks: Floats


@dataclass(frozen=True, eq=False)
class Separated:
    """min (cost + costs·p)·x with x and the rows matrix·x + shifts·p + offset in [low, high]. Matrices are sparse."""

    cost: Floats
    offset: Floats
    matrix: Any
    shifts: Any
    costs: Any
    low: Floats
    high: Floats

    @classmethod
    def of(cls, program: Program, p: Floats) -> "Separated | None":
        """A linear program in this form, if it has it and no parameter shifts both a cost and a limit."""
        from scipy import sparse

        x, symbols = program.x, program.p
        parts = ca.densify(jacobian(program.objective, x).T), ca.densify(program.rows), jacobian(program.rows, x)
        cost, offset, matrix = (ca.substitute(part, x, ca.SX.zeros(x.numel())) for part in parts)
        if depends(column(matrix.nonzeros()), symbols).any() or depends(column([cost, offset]), symbols, 2).any():
            return None
        parts = matrix, jacobian(offset, symbols), jacobian(cost, symbols)
        cost, offset, *values = Batched([symbols], [cost, offset, *parts]).one(p)
        matrix, shifts, costs = (
            sparse.csc_array((own, entries(part)), part.shape) for own, part in zip(values, parts, strict=True)
        )
        if (np.diff(shifts.indptr) * np.diff(costs.indptr)).any():
            return None
        low, high = np.append(program.x_low, program.row_low), np.append(program.x_high, program.row_high)
        return cls(cost - costs @ p, offset - shifts @ p, matrix, shifts, costs, low, high)


class _Simplex:
    """min cost·z with matrix·z = side, solved each time from the last basis."""

    def __init__(self, matrix: Any, side: Floats) -> None:
        self._highs, (rows, size) = simplex(), matrix.shape
        self._highs.setOptionValue("simplex_strategy", PRIMAL)  # most solves change only the costs
        self._columns, zeros = np.arange(size, dtype=np.int32), np.zeros(size)
        pattern = matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32)
        self._highs.passModel(
            size, rows, matrix.nnz, 1, 1, 0.0, zeros, zeros, zeros, side, side, *pattern, matrix.data, 0 * self._columns
        )
        self._bounds = zeros, zeros

    def change_last_row(self, old: Floats, new: Floats) -> None:
        for j in np.flatnonzero(old != new).tolist():
            self._highs.changeCoeff(self._highs.getNumRow() - 1, j, new[j])

    def solve(self, cost: Floats, low: Floats, high: Floats) -> Floats | None:
        clock.tick()
        highs, moved = self._highs, self._columns[(low != self._bounds[0]) | (high != self._bounds[1])]
        if len(moved):
            highs.changeColsBounds(len(moved), moved, low[moved], high[moved])
        self._bounds = low, high
        highs.changeColsCost(len(cost), self._columns, cost / cost_unit(cost))
        if run(highs) != "kOptimal":
            return None
        self.solution = highs.getSolution()
        return np.minimum(np.maximum(np.fromiter(self.solution.col_value, float, len(cost)), low), high)


class PrimalDual:
    """The primal's columns are x, the rows' values, b, and last a score, which is linear in x."""

    def __init__(self, form: Separated) -> None:
        from scipy import sparse

        self._form, self._size, self._low, self._high = form, len(form.cost), form.low, form.high
        in_cost = np.diff(form.costs.indptr) > 0
        self._b, self._c = np.flatnonzero(~in_cost), np.flatnonzero(in_cost)
        below, above = self._low > -HUGE, (self._high < HUGE) & (self._low < self._high)
        # Slack i is sign·(column − limit).
        self._column = np.append(np.flatnonzero(below), np.flatnonzero(above))
        self._sign = np.repeat([1.0, -1.0], [below.sum(), above.sum()])
        self._limit = np.append(self._low[below], self._high[above])
        self._unequal = (self._low < self._high)[self._column]
        rows = sparse.hstack([form.matrix, -sparse.eye_array(len(form.offset)), form.shifts[:, self._b]])
        self._primal = _Simplex(sparse.block_diag([rows, [[-1.0]]], "csc"), np.append(-form.offset, 0))
        normals = sparse.hstack([sparse.eye_array(self._size), form.matrix.T], "csc")[:, self._column] * self._sign
        self._dual = _Simplex(sparse.hstack([normals, -form.costs[:, self._c]], "csc"), form.cost)
        self._strict = _Simplex(sparse.hstack([normals, -form.costs[:, self._c], normals], "csc"), form.cost)
        self._score = np.zeros(self._size)

    def aim(self, low: Floats, high: Floats, score: Floats) -> None:
        """Free the parameters within a box, and take `score`·x as the score."""
        b, c, unlimited = self._b, self._c, np.full(len(self._column), np.inf)
        self._primal_box = np.hstack([self._low, low[b], -np.inf]), np.hstack([self._high, high[b], np.inf])
        self._dual_box = np.append(np.where(self._unequal, 0, -unlimited), low[c]), np.append(unlimited, high[c])
        self._primal.change_last_row(self._score, score)
        self._score = score

    def point(self, p: Floats, x: Floats) -> Primal:
        return Primal(
            p, x, self._slacks(np.append(x, self._form.matrix @ x + self._form.shifts @ p + self._form.offset))
        )

    def _slacks(self, z: Floats) -> Floats:
        slacks = self._sign * (z[self._column] - self._limit)
        return slacks * (self._unequal & (slacks > FEASIBLE))

    def _solved(self, cost: Floats, low: Floats, high: Floats) -> Primal | None:
        if (z := self._primal.solve(cost, low, high)) is None:
            return None
        p = np.zeros(len(self._b) + len(self._c))
        p[self._b] = z[len(self._low) : -1]
        return Primal(p, z[: self._size], self._slacks(z))

    def nearest(self, multipliers: Floats, score: float) -> Primal | None:
        """The point of least gap among those that reach a score."""
        low, high = self._primal_box[0].copy(), self._primal_box[1]
        low[-1] = score
        return self._solved(np.bincount(self._column, self._sign * multipliers, len(low)), low, high)

    def highest(self, tight: Flags | None = None) -> tuple[Primal, Floats] | None:
        """The point of highest score among those at which some slacks are 0, and how fast that rises with each."""
        low, high = (end.copy() for end in self._primal_box)
        if tight is not None:
            low[self._column[tight]] = high[self._column[tight]] = self._limit[tight]
        if (point := self._solved(-np.eye(1, len(low), len(low) - 1)[0], low, high)) is None:
            return None
        return point, -self._sign * np.array(self._primal.solution.col_dual)[self._column]

    def multipliers(self, slacks: Floats) -> Floats | None:
        """Those of least gap with some slacks, but 0 for the equalities."""
        if (y := self._dual.solve(np.concatenate([slacks, np.zeros(len(self._c))]), *self._dual_box)) is None:
            return None
        return y[: len(slacks)] * (self._unequal & (y[: len(slacks)] > FEASIBLE))

    def scenario(self, point: Primal) -> Floats | None:
        """One in which the point is optimal, and as far as can be the only optimum."""
        (low, high), tight = self._dual_box, point.slacks == 0
        high = np.hstack([np.where(tight, np.inf, 0), high[len(tight) :], _MARGIN * (tight & self._unequal)])
        y = self._strict.solve(np.append(np.zeros(len(low)), -1.0 * tight), np.append(low, 0 * tight), high)
        if y is None:
            return None
        p = point.p.copy()
        p[self._c] = y[len(tight) : len(low)]
        return p
