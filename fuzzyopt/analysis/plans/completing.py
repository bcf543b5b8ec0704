"""The binaries that go with a plan which gives only its other variables, such as a split without its `used`."""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.analysis.plans.margins import excesses
from fuzzyopt.analysis.plans.stages import Stages
from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import InputError, listing
from fuzzyopt.program.program import Builder, column, depends, interleave, pick

_CRISP_WEIGHT = 1e6


def best_binaries(stages: Stages, x: Floats, open_: Flags) -> Floats:
    """The cheapest in the most possible scenario, among those that break the rows least there.

    Crisp rows count for more, since those are the ones that say what a binary means.
    """
    program, builder, unknown = stages.program, Builder(), np.isnan(x)
    excess, origins = excesses(program, depends(program.rows, pick(program.x, unknown)))
    point = interleave(unknown, builder.variables_of(program, unknown), ca.SX(x[~unknown]))
    limits = {"row_low": np.zeros(len(origins)), "row_high": np.zeros(len(origins))}
    cost, excess = replace(program, rows=excess, **limits).at(point, stages.box.centre, "objective", "rows")
    give = builder.variables(len(origins), 0, start=1.0)
    builder.rows(excess - give, high=1e-9)
    breach = ca.sum1(column([0, give * ca.SX(np.where(stages.uncertain(0)[origins], 1.0, _CRISP_WEIGHT))]))
    nowhere = np.zeros((1, 0))
    found = stages.engine(builder.program(breach, has_kinks=program.has_kinks)).solve(nowhere)
    if not found.solved[0]:
        names = listing(stages.compiled.variables[i] for i in np.flatnonzero(open_))
        raise InputError(f"No value of {names} was found to suit the plan. Give them in the plan.")
    least = found.x[0, unknown.sum() :][: len(origins)]
    builder.rows(give, high=least * (1 + 1e-9) + 1e-9)
    cheapest = stages.engine(builder.program(cost, has_kinks=program.has_kinks)).solve(nowhere)
    return np.asarray((cheapest if cheapest.solved[0] else found).x[0, : unknown.sum()][open_[unknown]])
