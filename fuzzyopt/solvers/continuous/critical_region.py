"""A critical region: the scenarios whose optima share their integers and their active set A.

    ∇f(x, p) = Σ λ_i ∇c_i(x, p)  and  c_i(x, p) = 0,  over i in A

These equations make x and λ smooth in p. The region ends where another constraint's slack, or one of the λ, reaches 0.
"""

import math
from dataclasses import dataclass

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.program.structure import jacobian
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, PROOF, SMALL

_MOST_CELLS = 4_000_000  # of the tangents that are kept
_INDEPENDENT = 1e-8  # a unit normal with less than this outside the span of the others is left out of the active set
_SAME_BASIN = 1e-4  # two solves of one optimum agree to this, even where it is flat
_MOST_STEPS, _PIVOTS = 25, 50  # Newton's steps to a scenario, and those of least squares for each constraint
_STEEPEST = 1e12  # stands for an infinite slope, which a linear program cannot take


class KktDerivatives:
    """Dense derivatives of a small program. Its bounds and rows are all constraints c(x, p) ≥ 0, or = 0."""

    def __init__(self, nlp: Nlp) -> None:
        from scipy.linalg.lapack import dgesv

        program = nlp.program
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
        lam = ca.SX.sym("lam", self.m)
        residual = jacobian(program.objective - ca.sum1(column([0, lam * c])), nlp.x).T
        guards = pick(program.guards, depends(program.guards, nlp.x))
        values = column([residual, c, program.objective, program.outputs, guards])
        self.guarded = values.numel() - guards.numel()  # the first row of the guards
        table = ca.horzcat(jacobian(values, nlp.x), values, jacobian(values, program.p))
        self._function = ca.Function("table", [program.x, lam, program.p], [ca.densify(table.T)])
        self._buffer, self._evaluate = self._function.buffer()
        self._arguments = [np.zeros(symbols.numel()) for symbols in (program.x, lam, program.p)]
        self._table = np.zeros(table.shape)
        for i, array in enumerate(self._arguments):
            if array.size:
                self._buffer.set_arg(i, array.data)
        self._buffer.set_res(0, self._table.data)
        self.solve = dgesv
        self.recent: dict[tuple[CriticalRegion, bytes], tuple[Tangent, tuple[Floats, Floats]]] = {}
        self.room = _MOST_CELLS // (self._table.size + 200)

    def __call__(self, x: Floats, lam: Floats, p: Floats) -> Floats:
        """Rows for ∇ₓL, c, f, the outputs and the guards, with the columns (slopes in x, value, slopes in p).

        The next call overwrites it.
        """
        self._arguments[0][:], self._arguments[1][:], self._arguments[2][:] = x, lam, p
        self._evaluate()
        return self._table


@dataclass(frozen=True, eq=False)
class Tangent:
    """A region at one scenario. Each array has the value in column 0, followed by the gradient in p."""

    objective: Floats
    outputs: Floats
    slacks: Floats  # of the constraints outside the active set
    prices: Floats  # the multipliers of the active inequalities


class CriticalRegion:
    def __init__(self, derivatives: KktDerivatives, p: Floats, x: Floats, lam: Floats, active: Ints) -> None:
        self._derivatives, self.p, self._x, self._lam, self.active = derivatives, p, x, lam, active
        self._idle = np.delete(np.arange(derivatives.m), active)
        self._system = np.concatenate([np.arange(derivatives.n), derivatives.n + active])
        self.equal = derivatives.equal[self._idle]
        """Which slacks must stay 0. These are the conditions that make a feasible set thin."""
        self.integers = x[derivatives.integer] + 0.0
        self.key = self.integers.tobytes(), active.tobytes()
        self.rivals: list[CriticalRegion] = []
        self._last = x, lam

    @classmethod
    def through(cls, derivatives: KktDerivatives, p: Floats, at: Solutions) -> "CriticalRegion | None":
        """The region of a solution, with independent active constraints whose multipliers have the right signs."""
        from scipy.optimize import nnls

        n, m, x, lam = derivatives.n, derivatives.m, at.x[0].copy(), np.zeros(derivatives.m)
        if not n:
            return cls(derivatives, p, x, lam, np.zeros(0, dtype=int))
        table = derivatives(x, lam, p)
        values, normals = table[:, n], table[n : n + m, :n]
        if not (np.isfinite(values[:n]).all() and np.isfinite(normals).all()):
            return None
        lengths = np.linalg.norm(normals, axis=1)
        touching = (
            values[n : n + m] <= FEASIBLE * (lengths + np.abs(normals) @ np.abs(x[derivatives.free]))
        ) | derivatives.equal
        rows = np.flatnonzero(touching & (lengths > 0))
        if len(rows):
            unit = normals[rows] / lengths[rows, None]
            weights = nnls(np.vstack([unit, -unit[derivatives.equal[rows]]]).T, values[:n], maxiter=_PIVOTS * m)[0]
            lam[rows] = weights[: len(rows)] / lengths[rows]
            lam[rows[derivatives.equal[rows]]] -= weights[len(rows) :] / lengths[rows[derivatives.equal[rows]]]
        active, basis = [], np.zeros((0, n))
        for row in rows[np.lexsort((-np.abs(lam[rows] * lengths[rows]), ~derivatives.equal[rows]))]:
            rest = normals[row] / lengths[row] - basis.T @ (basis @ normals[row]) / lengths[row]
            if (size := np.linalg.norm(rest)) > _INDEPENDENT:
                active.append(row)
                basis = np.vstack([basis, rest / size])
        lam[list(set(rows) - set(active))] = 0
        return cls(derivatives, p, x, lam, np.sort(np.array(active, dtype=int)))

    def holds(self, p: Floats, at: Solutions) -> bool:
        """Whether a solution with the same key is this region's, and not another basin's."""
        return self.at(p) is not None and np.allclose(self._last[0], at.x[0], rtol=_SAME_BASIN, atol=PROOF)

    def restart(self) -> None:
        self._last = self._x, self._lam

    def at(self, p: Floats) -> Tangent | None:
        """The region at a scenario, or None if it has no point there. Many ends come to the same corners."""
        recent, key = self._derivatives.recent, (self, p.tobytes())
        if key not in recent:
            tangent = self._newton(p)
            if tangent is None:
                return None
            if len(recent) >= self._derivatives.room:
                del recent[next(iter(recent))]
            recent[key] = tangent, self._last
        tangent, self._last = recent[key]
        return tangent

    def _newton(self, p: Floats) -> Tangent | None:
        """Newton's method on the region's KKT equations."""
        derivatives, active, system = self._derivatives, self.active, self._system
        n, m, free = derivatives.n, derivatives.m, derivatives.free
        x, lam = self._last[0].copy(), self._last[1].copy()
        matrix, step = np.zeros((len(system), len(system))), np.zeros((0, 1 + len(p)))
        signs = None
        for _ in range(_MOST_STEPS):
            table = derivatives(x, lam, p)
            if not n:
                break
            rows = table[system]
            # A step across a pole leads to a stationary point on its far side, which is another region.
            guards = np.sign(table[derivatives.guarded :, n])
            signs = guards if signs is None else signs
            if not math.isfinite(rows.sum()) or (len(guards) and (guards * signs < 0).any()):
                if not len(step):
                    return None
                step = step / 2  # back towards the last point that was in the domain
                x[free] -= step[:n, 0]
                lam[active] -= step[n:, 0]
                continue
            matrix[:, :n], matrix[:n, n:] = rows[:, :n], -rows[n:, :n].T
            _, _, step, singular = derivatives.solve(matrix, -rows[:, n:])
            if singular:  # tied optima: follow the nearest
                step = np.linalg.lstsq(matrix, -rows[:, n:], rcond=None)[0]
            x[free] += step[:n, 0]
            lam[active] += step[n:, 0]
            if (np.abs(step[:n, 0]) <= IMPROVED * (SMALL + np.abs(x[free]))).all():
                break
        else:
            return None
        self._last = x, lam
        table = table[n : derivatives.guarded, n:] + table[n : derivatives.guarded, :n] @ step[:n]
        if not math.isfinite(table.sum()):
            if not np.isfinite(table[: m + 1, 0]).all():
                return None
            table[:, 1:] = np.nan_to_num(table[:, 1:], posinf=_STEEPEST, neginf=-_STEEPEST)
        prices = step[n:].copy()
        prices[:, 0] = lam[active]
        return Tangent(table[m], table[m + 1 :], table[self._idle], prices[~derivatives.equal[active]])

    def shifted(self, integers: Floats) -> "CriticalRegion":
        """The region with the same active set and other integers."""
        x = self._x.copy()
        x[self._derivatives.integer] = integers
        return CriticalRegion(self._derivatives, self.p, x, self._lam, self.active)
