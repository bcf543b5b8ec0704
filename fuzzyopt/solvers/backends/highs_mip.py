"""Large linear integer programs by HiGHS. It only proposes: the caller solves the other variables again, checks the
point, and asks SCIP where the bound does not meet it."""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Program
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.structure import jacobian
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.backends.highs import run
from fuzzyopt.solvers.backends.scip import Outcome
from fuzzyopt.tolerances import FEASIBLE, IMPROVED

_BIG_M = 1e6  # HiGHS has no indicators, so a program with a coefficient further from 1 is left to SCIP


class HighsMip:
    def __init__(self, program: Program) -> None:
        self._program, matrix = program, jacobian(program.rows, program.x)
        parts = [program.objective, ca.densify(jacobian(program.objective, program.x)), program.rows, matrix]
        self._data = Batched([program.x, program.p], parts)
        self._pattern = [np.array(part, dtype=np.int32) for part in matrix.sparsity().get_ccs()]

    def solve(self, p: Floats, seconds: float, start: Floats | None) -> Outcome:
        """Every verdict but an optimum or the time limit is an error."""
        import highspy

        clock.tick()
        program, highs, size = self._program, highspy.Highs(), len(self._program.start)
        (constant,), cost, offset, matrix = self._data.one(np.zeros(size), p)
        tame = (np.abs(np.log(np.abs(matrix[matrix != 0]))) <= np.log(_BIG_M)).all()
        if not (tame and np.isfinite(constant + cost.sum() + offset.sum())):
            return Outcome("error", -np.inf)
        options = {"output_flag": False, "threads": 1, "time_limit": max(min(seconds, clock.seconds_left()), 0.01)}
        options |= {"mip_rel_gap": IMPROVED, "mip_abs_gap": 0.0, "mip_feasibility_tolerance": 10 * FEASIBLE}
        for name, value in (options | {"small_matrix_value": 1e-12}).items():
            highs.setOptionValue(name, value)
        unit, kinds = cost_unit(cost), program.integer.astype(np.int32)
        limits = program.x_low, program.x_high, program.row_low - offset, program.row_high - offset
        sizes = size, len(offset), len(matrix)
        if highs.passModel(*sizes, 1, 1, 0.0, cost / unit, *limits, *self._pattern, matrix, kinds).name == "kError":
            return Outcome("error", -np.inf)
        if start is not None:
            highs.setSolution(size, np.arange(size, dtype=np.int32), start)
        status, solution = run(highs), highs.getSolution()
        if status not in ("kOptimal", "kTimeLimit") or not solution.value_valid:
            return Outcome("error", -np.inf)
        bound = highs.getInfo().mip_dual_bound * unit + constant
        return Outcome("optimal" if status == "kOptimal" else "time", bound, np.array(solution.col_value), constant)
