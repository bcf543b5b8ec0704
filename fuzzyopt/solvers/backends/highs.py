"""Linear programs by HiGHS, and the feasibility of a nonlinear program's linear rows."""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column
from fuzzyopt.solvers.continuous.nlp import FEASIBLE, Nlp
from fuzzyopt.solvers.solutions import FAR, INFEASIBLE, SOLVED, UNBOUNDED, Solutions

_SIDE_OF_BASIS = np.array([-1, 0, 1, 0, 0])  # HiGHS: lower, basic, upper, zero, nonbasic
_SMALL = 200  # below this size each solve starts afresh, so that ties fall the same way whatever came before


class Highs:
    """Solves the linear rows of an Nlp, with its objective if the whole problem is linear."""

    def __init__(self, nlp: Nlp) -> None:
        import highspy

        self._nlp, self._statuses = nlp, highspy.HighsModelStatus
        self._rows = np.flatnonzero(nlp.linear_rows)
        rows = self._rows.tolist()
        matrix = nlp.jacobian[rows, :] if rows else ca.SX(0, nlp.n)
        parts = [
            nlp.gradient if nlp.linear else ca.SX.zeros(nlp.n),
            matrix,
            column([nlp.g[rows] if rows else column([])]),
        ]
        self._data = Batched([nlp.q], [nlp.at_zero(part) for part in parts])
        self._pattern = [np.array(part, dtype=np.int32) for part in matrix.sparsity().get_ccs()]
        self._highs = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,
            "presolve": "off",
            "solver": "simplex",
            "small_matrix_value": 1e-12,
        }
        tolerances = {"primal_feasibility_tolerance": FEASIBLE, "dual_feasibility_tolerance": 1e-10}
        for name, value in (options | tolerances).items():
            self._highs.setOptionValue(name, value)

    def solve(self, q: Floats, lb: Floats, ub: Floats, costs: Floats | None = None) -> Solutions:
        """`costs` has a row for each scenario, to use in place of the objective."""
        nlp, highs, basis = self._nlp, self._highs, None
        found = nlp.blank(len(q))
        low, high, continuous = nlp.low[self._rows], nlp.high[self._rows], np.zeros(nlp.n, dtype=np.int32)
        for i, (cost, matrix, offset) in enumerate(zip(*self._data(q), strict=True)):
            cost = cost if costs is None else costs[i]
            if not np.isfinite(cost.sum() + matrix.sum() + offset.sum()):
                found.status[i] = INFEASIBLE  # the model is undefined in this scenario
                continue
            scale = np.abs(cost).max() or 1.0
            sizes = nlp.n, len(low), len(matrix)
            limits = lb[i], ub[i], low - offset, high - offset
            highs.passModel(*sizes, 1, 1, 0.0, cost / scale, *limits, *self._pattern, matrix, continuous)
            if basis is not None and nlp.n + nlp.m > _SMALL:
                highs.setBasis(basis)
            highs.run()
            status = highs.getModelStatus()
            if status == self._statuses.kInfeasible:
                found.status[i] = INFEASIBLE
            elif status == self._statuses.kUnbounded:
                _, known, ray = highs.getPrimalRay()
                if not len(matrix):  # HiGHS gives no ray for a problem with bounds alone
                    known, ray = True, 1.0 * ((cost < 0) & (ub[i] > 1e29)) - ((cost > 0) & (lb[i] < -1e29))
                found.status[i], found.x[i, nlp.free] = UNBOUNDED, FAR * np.asarray(ray) if known else np.nan
            elif status == self._statuses.kOptimal:
                solution, basis = highs.getSolution(), highs.getBasis()
                found.status[i], found.x[i, nlp.free] = SOLVED, np.clip(solution.col_value, lb[i], ub[i])
                found.multipliers[i, self._rows] = -scale * np.array(solution.row_dual)
                found.side[i, nlp.free] = _SIDE_OF_BASIS[list(map(int, basis.col_status))]
                found.row_side[i, self._rows] = _SIDE_OF_BASIS[list(map(int, basis.row_status))]
        return found
