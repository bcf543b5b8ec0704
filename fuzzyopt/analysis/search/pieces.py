"""One smooth piece of the optimum as a function of the parameters: the integers and the active set held fixed."""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, pick
from fuzzyopt.program.structure import jacobian
from fuzzyopt.solvers.engine import Engine
from fuzzyopt.solvers.solutions import Solutions


class Calculus:
    """Dense derivatives of a small program. Its bounds and rows are all constraints c(x, p) ≥ 0, or = 0."""

    def __init__(self, engine: Engine) -> None:
        program, nlp = engine.program, engine.nlp
        self.free, self.integer, self.n = nlp.free, program.integer, nlp.n
        body = column([program.rows, nlp.x])
        low, high = (
            np.append(program.row_low, program.x_low[nlp.free]),
            np.append(program.row_high, program.x_high[nlp.free]),
        )
        below, above = np.isfinite(low), np.isfinite(high) & (low < high)
        c = column([pick(body, below) - ca.SX(low[below]), ca.SX(high[above]) - pick(body, above)])
        self.equal = np.append((low == high)[below], np.zeros(above.sum(), dtype=bool))
        self.m = len(self.equal)
        lam, both = ca.SX.sym("lam", self.m), column([nlp.x, program.p])
        residual = jacobian(program.objective - ca.sum1(column([0, lam * c])), nlp.x).T
        values = column([residual, c, program.objective, program.outputs])
        self._function = Batched([program.x, lam, program.p], [values, ca.densify(jacobian(values, both).T)])

    def __call__(self, x: Floats, lam: Floats, p: Floats) -> tuple[Floats, Floats]:
        """(∇ₓL, c, f, outputs) as one vector, and its Jacobian in (continuous x, p)."""
        values, slopes = self._function.one(x, lam, p)
        return values, slopes.reshape(len(values), -1)


@dataclass(frozen=True, eq=False)
class Sheet:
    """A piece at one scenario. Each array has the value in column 0, followed by the gradient in p."""

    objective: Floats
    outputs: Floats
    slacks: Floats  # of the constraints outside the active set
    prices: Floats  # the multipliers of the active inequalities


class Piece:
    def __init__(self, calculus: Calculus, p: Floats, x: Floats, lam: Floats, active: Ints) -> None:
        self._calculus, self.p, self._x, self._lam, self.active = calculus, p, x, lam, active
        self._idle = np.setdiff1d(np.arange(calculus.m), active)
        self._system = np.concatenate([np.arange(calculus.n), calculus.n + active])
        self.equal = calculus.equal[self._idle]
        """Which slacks must stay 0. These are the conditions that make a feasible set thin."""
        self.key = x[calculus.integer].tobytes(), active.tobytes()
        self.rivals: list[Piece] = []
        self._last = x, lam

    @classmethod
    def through(cls, calculus: Calculus, p: Floats, at: Solutions) -> "Piece | None":
        """The piece of a solution, with independent active constraints whose multipliers have the right signs."""
        from scipy.optimize import nnls

        n, m, x, lam = calculus.n, calculus.m, at.x[0].copy(), np.zeros(calculus.m)
        if not n:
            return cls(calculus, p, x, lam, np.zeros(0, dtype=int))
        values, slopes = calculus(x, lam, p)
        normals = slopes[n : n + m, :n]
        if not (np.isfinite(values[:n]).all() and np.isfinite(normals).all()):
            return None
        lengths = np.linalg.norm(normals, axis=1)
        touching = (values[n : n + m] <= 1e-9 * (lengths + np.abs(normals) @ np.abs(x[calculus.free]))) | calculus.equal
        rows = np.flatnonzero(touching & (lengths > 0))
        if len(rows):
            unit = normals[rows] / lengths[rows, None]
            weights = nnls(np.vstack([unit, -unit[calculus.equal[rows]]]).T, values[:n], maxiter=50 * m)[0]
            lam[rows] = weights[: len(rows)] / lengths[rows]
            lam[rows[calculus.equal[rows]]] -= weights[len(rows) :] / lengths[rows[calculus.equal[rows]]]
        active, basis = [], np.zeros((0, n))
        for row in rows[np.lexsort((-np.abs(lam[rows] * lengths[rows]), ~calculus.equal[rows]))]:
            rest = normals[row] / lengths[row] - basis.T @ (basis @ normals[row]) / lengths[row]
            if (size := np.linalg.norm(rest)) > 1e-8:
                active.append(row)
                basis = np.vstack([basis, rest / size])
        lam[np.setdiff1d(rows, active)] = 0
        return cls(calculus, p, x, lam, np.sort(np.array(active, dtype=int)))

    def holds(self, p: Floats, at: Solutions) -> bool:
        """Whether a solution with the same key is this piece's, and not another basin's."""
        return self.at(p) is not None and np.allclose(self._last[0], at.x[0], rtol=1e-4, atol=1e-6)

    def restart(self) -> None:
        self._last = self._x, self._lam

    def at(self, p: Floats) -> Sheet | None:
        """Newton's method on the piece's KKT equations. None if it has no point at this scenario."""
        calculus, active, system = self._calculus, self.active, self._system
        n, m, free = calculus.n, calculus.m, calculus.free
        x, lam = self._last[0].copy(), self._last[1].copy()
        matrix, step = np.zeros((len(system), len(system))), np.zeros((0, 1 + len(p)))
        for _ in range(25):
            values, slopes = calculus(x, lam, p)
            if not n:
                break
            if not np.isfinite(values[system].sum() + slopes[system].sum()):
                if not len(step):
                    return None
                step = step / 2  # back towards the last point that was in the domain
                x[free] -= step[:n, 0]
                lam[active] -= step[n:, 0]
                continue
            matrix[:, :n], matrix[:n, n:] = slopes[system, :n], -slopes[n + active, :n].T
            right = -np.column_stack([values[system], slopes[system, n:]])
            try:
                step = np.linalg.solve(matrix, right)
            except np.linalg.LinAlgError:  # tied optima: follow the nearest
                step = np.linalg.lstsq(matrix, right, rcond=None)[0]
            x[free] += step[:n, 0]
            lam[active] += step[n:, 0]
            if (np.abs(step[:n, 0]) <= 1e-7 * (1e-3 + np.abs(x[free]))).all():
                break
        else:
            return None
        self._last = x, lam
        table = np.column_stack([values[n:], slopes[n:, n:]]) + slopes[n:, :n] @ step[:n]
        prices = np.column_stack([lam[active], step[n:, 1:]])[~calculus.equal[active]]
        if not np.isfinite(table[: m + 1, 0]).all():
            return None
        table[:, 1:] = np.nan_to_num(table[:, 1:], posinf=1e12, neginf=-1e12)
        return Sheet(table[m], table[m + 1 :], table[self._idle], prices)
