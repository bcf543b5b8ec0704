"""Linear programs by HiGHS, and the feasibility of a nonlinear program's linear rows."""

from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.structure import entries
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.checking.rays import LinearProgram
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import FAR, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import FEASIBLE, HUGE

_SIDE_OF_BASIS = np.array([-1, 0, 1, 0, 0])  # HiGHS: lower, basic, upper, zero, nonbasic
_SMALL = 200  # below this size each solve starts afresh, so that ties fall the same way whatever came before
_DUAL, _PRIMAL = 1, 4
WAYS = (
    {"presolve": "off", "simplex_strategy": _DUAL, "simplex_scale_strategy": 2},
    {"presolve": "off", "simplex_strategy": _PRIMAL, "simplex_scale_strategy": 0},
    {"presolve": "on", "simplex_strategy": _DUAL, "simplex_scale_strategy": 4},
)
"""The ways to solve one program, in the order in which they are tried."""


def simplex() -> Any:
    """A quiet HiGHS with tight tolerances."""
    import highspy

    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "solver": "simplex", "small_matrix_value": 1e-12}
    options |= {"large_matrix_value": HUGE, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
    for name, value in (options | WAYS[0]).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Any) -> str:
    """The name of the model's status.

    HiGHS has one pool of threads for the process, and refuses to run if that has another size than it asks for. So
    the pool is dropped before, and again after for the sake of the user's own solves.
    """
    highs.resetGlobalScheduler(True)
    try:
        return str(highs.getModelStatus().name) if highs.run().name != "kError" else "kSolveError"
    finally:
        highs.resetGlobalScheduler(True)


class Highs:
    """Solves the linear rows of an Nlp, with its objective if the whole problem is linear."""

    def __init__(self, nlp: Nlp) -> None:
        self._nlp, self._rows = nlp, np.flatnonzero(nlp.linear_rows)
        rows = self._rows.tolist()
        matrix = nlp.jacobian[rows, :] if rows else ca.SX(0, nlp.n)
        parts = [
            nlp.gradient if nlp.linear else ca.SX.zeros(nlp.n),
            matrix,
            column([nlp.g[rows] if rows else column([])]),
        ]
        self._data = Batched([nlp.q], [nlp.at_zero(part) for part in parts])
        self._pattern = [np.array(part, dtype=np.int32) for part in matrix.sparsity().get_ccs()]
        self._entries, self._highs, self._way = entries(matrix), simplex(), 0
        self._highs.setOptionValue("primal_feasibility_tolerance", FEASIBLE)

    def solve(self, q: Floats, lb: Floats, ub: Floats, costs: Floats | None = None, way: int = 0) -> Solutions:
        """`costs` has a row for each scenario, to use in place of the objective. The caller checks the optima.

        Infeasible and unbounded are said only with a ray that shows it. Every other status of HiGHS is a failure.
        """
        nlp, highs, basis = self._nlp, self._highs, None
        for name, value in WAYS[way].items() if way != self._way else ():
            highs.setOptionValue(name, value)
        found, self._way = nlp.blank(len(q)), way
        low, high, continuous = nlp.low[self._rows], nlp.high[self._rows], np.zeros(nlp.n, dtype=np.int32)
        own, matrices, offsets = self._data(q)
        for i, (cost, matrix, offset) in enumerate(
            zip(own if costs is None else costs, matrices, offsets, strict=True)
        ):
            clock.tick()
            if not np.isfinite(cost.sum() + matrix.sum() + offset.sum()):
                found.status[i] = INFEASIBLE  # the model is undefined in this scenario
                continue
            unit, limits = cost_unit(cost) * 16.0**way, (lb[i], ub[i], low - offset, high - offset)
            sizes = nlp.n, len(low), len(matrix)
            if (
                highs.passModel(*sizes, 1, 1, 0.0, cost / unit, *limits, *self._pattern, matrix, continuous).name
                == "kError"
            ):
                continue
            if basis is not None and nlp.n + nlp.m > _SMALL:
                highs.setBasis(basis)
            if (status := run(highs)) == "kOptimal":
                solution, basis = highs.getSolution(), highs.getBasis()
                found.status[i], found.x[i, nlp.free] = SOLVED, np.clip(solution.col_value, lb[i], ub[i])
                found.multipliers[i, self._rows] = -unit * np.array(solution.row_dual)
                found.side[i, nlp.free] = _SIDE_OF_BASIS[list(map(int, basis.col_status))]
                found.row_side[i, self._rows] = _SIDE_OF_BASIS[list(map(int, basis.row_status))]
            elif status in ("kInfeasible", "kUnbounded", "kUnboundedOrInfeasible"):
                program = LinearProgram(cost, *self._entries, matrix, *limits[2:], *limits[:2])
                self._certify(program, status, found[i : i + 1])
        return found

    def _certify(self, program: LinearProgram, status: str, found: Solutions) -> None:
        """HiGHS gives no ray for a row or a column without entries, which is a ray by itself."""
        try:
            if status != "kUnbounded":
                empty = np.bincount(program.rows, np.abs(program.values), len(program.low)) == 0
                y = empty * (1.0 * (program.low > 0) - (program.high < 0))
                if program.is_refuted_by(y) or program.is_refuted_by(np.asarray(self._highs.getDualRay()[2])):
                    found.status[0] = INFEASIBLE
                return
            empty = np.bincount(program.columns, np.abs(program.values), len(program.lb)) == 0
            ray = empty * (
                1.0 * ((program.cost < 0) & (program.ub >= HUGE)) - ((program.cost > 0) & (program.lb <= -HUGE))
            )
            if program.falls_along(ray) or program.falls_along(ray := np.asarray(self._highs.getPrimalRay()[2])):
                found.status[0], found.x[0, self._nlp.free] = UNBOUNDED, FAR * ray / np.abs(ray).max()
        finally:
            self._highs.resetGlobalScheduler(True)  # asking for a ray may have solved again
