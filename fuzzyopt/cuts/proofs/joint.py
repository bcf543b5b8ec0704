"""The best end of the objective as one program, in which the parameters of unknown direction are variables too."""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import ModelError
from fuzzyopt.program.program import Builder, column, interleave, pick
from fuzzyopt.program.structure import Structure, agreed
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet


def worsening(objective: Structure, rows: Structure) -> Floats:
    """For each parameter, the way to move it that never lowers the cost or eases a row; NaN if there is none."""
    count = objective.program.p.numel()
    return agreed(np.tile(np.arange(count), 2), np.append(objective.objective_slopes, rows.tightening), count)


class Joint:
    def __init__(self, solver: Solver, worse: Floats) -> None:
        self.solver, self._unknown, self._worse = solver, np.isnan(worse), worse
        self._last = solver.blank(1)

    @classmethod
    def of(cls, solver: Solver, worse: Floats, uncertainty: UncertaintySet) -> "Joint | None":
        """None unless it is convex, but for the model's integers. Its parameters are two corners of a box."""
        program, builder, unknown = solver.source, Builder(), np.isnan(worse)
        if not solver.convex:
            return None
        low, high = ca.SX.sym("low", len(worse)), ca.SX.sym("high", len(worse))
        chosen = builder.variables(int(unknown.sum()), solver.low[unknown], solver.high[unknown])
        builder.rows(column([chosen - pick(low, unknown), pick(high, unknown) - chosen]), low=0)
        p = interleave(unknown, chosen, pick(low, ~unknown))
        objective, rows = program.at(builder.variables_of(program), p, "objective", "rows")
        builder.rows(rows, program.row_low, program.row_high)
        uncertainty.restrict(builder, p, low, high, unknown)
        both = builder.program(objective, column([low, high]), has_kinks=program.has_kinks)
        try:
            joint = solver.derived(both, np.tile(solver.low, 2), np.tile(solver.high, 2))
        except ModelError:  # the cost steps in a parameter
            return None
        return cls(joint, worse) if joint.convex and joint.program.integer.sum() == program.integer.sum() else None

    def best(self, lows: Floats, highs: Floats) -> tuple[Solutions, Floats]:
        """For each cut, the optimum over all its scenarios, and the scenario."""
        p = np.where((self._worse > 0) | self._unknown, lows, highs)
        found = self.solver.solve(np.hstack([p, highs]), self._last.repeated(len(p)))
        if found.solved.any():
            self._last = found[[int(found.solved.argmax())]]
        p[:, self._unknown] = found.x[:, : self._unknown.sum()]
        return found, np.clip(p, lows, highs)
