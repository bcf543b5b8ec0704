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


def _parts(program: Program) -> list[ca.SX]:
    """A linear program's costs, its matrix, and its rows at x = 0."""
    x = program.x
    parts = ca.densify(jacobian(program.objective, x).T), jacobian(program.rows, x), ca.densify(program.rows)
    return [ca.substitute(part, x, ca.SX.zeros(x.numel())) for part in parts]


def _occur(vector: ca.SX, p: ca.SX) -> Flags:
    return np.isin(np.arange(p.numel()), entries(ca.SX(ca.jacobian_sparsity(vector, p)))[1])


def separates(program: Program) -> bool:
    """Whether each parameter of a linear program only shifts costs, or only shifts limits, and that in proportion."""
    (cost, matrix, offset), p = _parts(program), program.p
    bent = depends(column(matrix.nonzeros()), p).any() or depends(column([cost, offset]), p, 2).any()
    return not (bent or (_occur(cost, p) & _occur(offset, p)).any())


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
    """For a program that `separates`. The primal's columns are x, the rows' values, b, and a score, linear in x."""

    def __init__(self, program: Program, p: Floats) -> None:
        """`p` is any scenario."""
        from scipy import sparse

        (cost, matrix, offset), self._p, self._size = _parts(program), p, len(program.start)
        in_cost = _occur(cost, program.p)
        self._b, self._c = np.flatnonzero(~in_cost), np.flatnonzero(in_cost)
        parts = [matrix, jacobian(offset, program.p), jacobian(cost, program.p)]
        offset, cost, *values = Batched([program.p], [offset, cost, *parts]).one(p)
        self._matrix, self._shifts, costs = (
            sparse.csc_array((own, entries(part)), part.shape) for own, part in zip(values, parts, strict=True)
        )
        self._offset, cost = offset - self._shifts @ p, cost - costs @ p
        self._low, self._high = np.append(program.x_low, program.row_low), np.append(program.x_high, program.row_high)
        below, above = self._low > -HUGE, (self._high < HUGE) & (self._low < self._high)
        # Slack i is sign·(column − limit).
        self._column = np.append(np.flatnonzero(below), np.flatnonzero(above))
        self._sign = np.repeat([1.0, -1.0], [below.sum(), above.sum()])
        self._limit = np.append(self._low[below], self._high[above])
        self._unequal = (self._low < self._high)[self._column]
        rows = sparse.hstack([self._matrix, -sparse.eye_array(len(offset)), self._shifts[:, self._b]])
        self._primal = _Simplex(sparse.block_diag([rows, [[-1.0]]], "csc"), np.append(-self._offset, 0))
        normals = sparse.hstack([sparse.eye_array(self._size), self._matrix.T], "csc")[:, self._column] * self._sign
        self._dual = _Simplex(sparse.hstack([normals, -costs[:, self._c]], "csc"), cost)
        self._strict = _Simplex(sparse.hstack([normals, -costs[:, self._c], normals], "csc"), cost)
        self._score = np.zeros(self._size)

    def aim(self, low: Floats, high: Floats, score: Floats) -> None:
        """Free the parameters within a box, and take `score`·x as the score."""
        b, c, unlimited = self._b, self._c, np.full(len(self._column), np.inf)
        self._primal_box = np.hstack([self._low, low[b], -np.inf]), np.hstack([self._high, high[b], np.inf])
        self._dual_box = np.append(np.where(self._unequal, 0, -unlimited), low[c]), np.append(unlimited, high[c])
        self._primal.change_last_row(self._score, score)
        self._score = score

    def point(self, p: Floats, x: Floats) -> Primal:
        return Primal(p, x, self._slacks(np.append(x, self._matrix @ x + self._shifts @ p + self._offset)))

    def _slacks(self, z: Floats) -> Floats:
        slacks = self._sign * (z[self._column] - self._limit)
        return slacks * (self._unequal & (slacks > FEASIBLE))

    def _solved(self, cost: Floats, low: Floats, high: Floats) -> Primal | None:
        if (z := self._primal.solve(cost, low, high)) is None:
            return None
        p = self._p.copy()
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
