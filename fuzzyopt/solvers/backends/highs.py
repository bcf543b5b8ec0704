"""Linear programs by HiGHS, and the feasibility of a nonlinear program's linear rows."""

from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, pick
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.structure import entries
from fuzzyopt.solvers import clock, threads
from fuzzyopt.solvers.checking.rays import LinearProgram
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import FAR, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import FEASIBLE, HUGE, ROUNDING

_SMALL = 40  # below this size no basis is carried over, so that ties fall the same way whatever came before
_BRIEF = 10_000  # nonzeros. Such an LP ends too soon to be worth a thread of its own
_TIGHT = FEASIBLE / 10  # so that what HiGHS lets through passes the check
_EITHER, _DUAL, PRIMAL, _DEVEX = 0, 1, 4, 1
WAYS = (
    {"presolve": "off", "simplex_strategy": _EITHER, "simplex_scale_strategy": 0},
    {"presolve": "off", "simplex_strategy": _DUAL, "simplex_scale_strategy": 2},
    {"presolve": "on", "simplex_strategy": PRIMAL, "simplex_scale_strategy": 4},
)
"""The ways to solve one program, in the order in which they are tried."""


def simplex() -> Any:
    """A quiet HiGHS with tight tolerances."""
    import highspy

    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "solver": "simplex", "small_matrix_value": 1e-12}
    options |= {
        "large_matrix_value": HUGE,
        "primal_feasibility_tolerance": _TIGHT,
        "dual_feasibility_tolerance": _TIGHT,
    }
    options |= {"simplex_dual_edge_weight_strategy": _DEVEX}
    for name, value in (options | WAYS[0]).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Any) -> str:
    """The name of the model's status. Ctrl-C and the watchdog can end the call, unless the program is a small LP.

    HiGHS has no callback in presolve or in a sub-MIP, so a MIP that is interrupted is left to end by itself, and its
    `highs` must not be used again. One whose "solver" is "simplex" is waited for, and may be.
    """

    def interrupt() -> None:
        # The callbacks are turned on only now, since each iteration would pay for a call into Python.
        highs.HandleUserInterrupt = True
        highs.cancelSolve()

    linear = highs.getOptionValue("solver")[1] == "simplex"
    if linear and highs.getNumNz() <= _BRIEF:
        return _run(highs)
    try:
        return threads.interruptible(lambda: _run(highs), interrupt, reused=linear)
    finally:
        if linear:
            highs.HandleUserInterrupt = False


def _run(highs: Any) -> str:
    """HiGHS has one pool of threads, and refuses to run if that has another size than it asks for.

    So the pool is dropped before, and again after for the sake of the user's own solves.
    """
    highs.resetGlobalScheduler(True)
    try:
        return str(highs.getModelStatus().name) if highs.run().name != "kError" else "kSolveError"
    finally:
        highs.resetGlobalScheduler(True)


class Highs:
    """Solves the linear rows of an Nlp, with its objective if the whole problem is linear."""

    def __init__(self, nlp: Nlp, tangent: bool = False) -> None:
        """With `tangent` it solves the tangents of the objective and all rows, at an x that follows each q."""
        from highspy import HighsBasis, HighsBasisStatus

        self._basis, self._statuses = HighsBasis(), np.array(list(HighsBasisStatus.__members__.values()), dtype=object)
        self._nlp, self._rows = nlp, np.flatnonzero(nlp.linear_rows | tangent)
        rows = self._rows.tolist()
        matrix, values = nlp.jacobian[rows, :] if rows else ca.SX(0, nlp.n), pick(nlp.g, self._rows)
        if tangent:
            self._data = Batched([column([nlp.q, nlp.x])], [nlp.gradient, matrix, column([values - matrix @ nlp.x])])
        else:
            parts = nlp.gradient if nlp.linear else ca.SX.zeros(nlp.n), matrix, values
            self._data = Batched([nlp.q], [nlp.at_zero(part) for part in parts])
        self._pattern = [np.array(part, dtype=np.int32) for part in matrix.sparsity().get_ccs()]
        self._entries, self._highs, self._way = entries(matrix), simplex(), 0

    def solve(self, q: Floats, lb: Floats, ub: Floats, costs: Floats | None = None, way: int = 0,
              start: Solutions | None = None) -> Solutions:  # fmt: skip
        """`costs` has a row for each scenario, to use in place of the objective. The caller checks the optima.

        Infeasible and unbounded are said only with a ray or an elastic program that shows it.
        Every other status of HiGHS is a failure.
        A solved `start` gives the basis, which needs no step at all within its critical region.
        """
        nlp, highs = self._nlp, self._highs
        for name, value in WAYS[way].items() if way != self._way else ():
            highs.setOptionValue(name, value)
        found, self._way, whole = nlp.blank(len(q)), way, np.zeros(nlp.n, dtype=np.int32)
        own, matrices, offsets = self._data(q)
        costs, low, high = (
            own if costs is None else costs,
            nlp.low[self._rows] - offsets,
            nlp.high[self._rows] - offsets,
        )
        defined = np.isfinite(costs.sum(axis=1) + matrices.sum(axis=1) + offsets.sum(axis=1))
        found.status[~defined] = INFEASIBLE  # the model is undefined in such a scenario
        sizes, warm = (nlp.n, len(self._rows), matrices.shape[1]), not way and nlp.n + nlp.m > _SMALL
        unit = cost_unit(np.abs(costs[defined]).max(axis=0, initial=0)) * 16.0**way
        values, basic = np.zeros((len(q), sum(sizes[:2]))), np.zeros((len(q), sum(sizes[:2])), dtype=bool)
        basis = None
        for i in np.flatnonzero(defined).tolist():
            clock.tick()
            limits = lb[i], ub[i], low[i], high[i]
            passed = highs.passModel(*sizes, 1, 1, 0.0, costs[i] / unit, *limits, *self._pattern, matrices[i], whole)
            if passed.name == "kError":
                continue
            started = not way and start is not None and start.solved[i]
            if started or basis:
                highs.setBasis(self._basis_of(start[i]) if start is not None and started else basis)
            if (status := run(highs)) == "kOptimal":
                solution, basis = highs.getSolution(), highs.getBasis() if warm and not started else None
                found.status[i], found.multipliers[i, self._rows] = SOLVED, solution.row_dual
                values[i] = solution.col_value + solution.row_value
                members = highs.getBasicVariables()[1] if highs.getNumNz() else -1 - np.arange(sizes[1])
                basic[i, np.where(members < 0, nlp.n - 1 - members, members)] = True
            elif status in ("kInfeasible", "kUnbounded", "kUnboundedOrInfeasible", "kUnknown"):
                program = LinearProgram(costs[i], *self._entries, matrices[i], *limits[2:], *limits[:2])
                self._certify(program, status, found[i : i + 1])
        below, above = values - np.hstack([lb, low]), np.hstack([ub, high]) - values
        sides = np.where(basic | (np.minimum(below, above) >= HUGE), 0, np.where(above < below, 1, -1))
        rows = np.flatnonzero(found.solved)[:, None]
        found.multipliers[:] *= -unit
        found.x[rows, nlp.free] = np.clip(values[:, : nlp.n], lb, ub)[found.solved]
        found.side[rows, nlp.free], found.row_side[rows, self._rows] = np.hsplit(sides[found.solved], [nlp.n])
        return found

    def _basis_of(self, start: Solutions) -> Any:
        """HiGHS numbers its statuses lower, basic, upper. It mends an `alien` basis, whose count is wrong."""
        basis, sides = self._basis, (start.side[0, self._nlp.free], start.row_side[0, self._rows])
        basis.col_status, basis.row_status = (self._statuses[side.astype(int) + 1].tolist() for side in sides)
        basis.valid, basis.alien = True, sum(map(np.count_nonzero, sides)) != self._nlp.n
        return basis

    def _certify(self, program: LinearProgram, status: str, found: Solutions) -> None:
        highs = self._highs
        if status != "kUnbounded":
            refuted = (
                status == "kInfeasible" and highs.getDualRayExist()[1] and program.is_refuted_by(highs.getDualRay()[2])
            )
            if refuted or self._least_breach(program) > ROUNDING:
                found.status[0] = INFEASIBLE
            return
        # HiGHS gives no ray for a column without entries, which is a ray by itself.
        empty = np.bincount(program.columns, np.abs(program.values), len(program.lb)) == 0
        ray = empty * (1.0 * ((program.cost < 0) & (program.ub >= HUGE)) - ((program.cost > 0) & (program.lb <= -HUGE)))
        if program.falls_along(ray) or program.falls_along(ray := np.asarray(highs.getPrimalRay()[2])):
            found.status[0], found.x[0, self._nlp.free] = UNBOUNDED, FAR * ray / np.abs(ray).max()
        highs.resetGlobalScheduler(True)  # asking for the ray may have solved again

    def _least_breach(self, program: LinearProgram) -> float:
        """The least total by which the rows of the model that HiGHS holds must give way; NaN if that is not found."""
        highs, count, size = self._highs, len(program.low), len(program.lb)
        highs.changeColsCost(size, np.arange(size, dtype=np.int32), np.zeros(size))
        ones, rows = np.ones(count), np.arange(count, dtype=np.int32)
        for sign in (1, -1):
            highs.addCols(count, ones, 0 * ones, np.inf * ones, count, rows, rows, sign * ones)
        return float(highs.getInfo().objective_function_value) if run(highs) == "kOptimal" else np.nan
