"""The helpers and binaries that go with a plan which gives only its other variables, as a split without its `used`."""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import InputError, listing
from fuzzyopt.plans.robust.counterpart import excesses
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, column, depends, interleave, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.tolerances import FEASIBLE

_LINKING_WEIGHT = 1e6


def _linking(staged: TwoStage, excess: ca.SX, x: Floats, binaries: Flags) -> Flags:
    program = staged.program
    matrix = jacobian(excess, pick(program.x, binaries))
    slopes = Batched([program.x, program.p], [matrix]).one(x, staged.uncertainty.centre)[0]
    return np.isin(np.arange(excess.numel()), entries(matrix)[0][slopes < 0])


def completed(staged: TwoStage, x: Floats, open_: Flags) -> Floats:
    """The cheapest in the most possible scenario, among those that break the rows least there.

    Rows that a binary eases, as x ≤ M·used, count for more: they say what it means, and the others what follows.
    """
    program, builder, unknown = staged.program, Builder(), np.isnan(x)
    rows, origins = excesses(program, depends(program.rows, pick(program.x, unknown)))
    point = interleave(unknown, builder.variables_of(program, unknown), ca.SX(x[~unknown]))
    cost, excess = replace(program, rows=rows).at(point, staged.uncertainty.centre, "objective", "rows")
    # That just one Disjunct is chosen, or one run of an SOS, is never what gives way.
    firm = (staged.constructs & ~depends(program.rows, column([pick(program.x, ~open_), program.p])))[origins]
    give = builder.variables(len(origins), 0, np.where(firm, 0, np.inf), start=1.0 * ~firm)
    builder.rows(excess - give, high=0)
    linking = _linking(staged, rows, np.where(unknown, 0.5, x), open_)
    breach = ca.sum1(column([0, give * ca.SX(np.where(linking, _LINKING_WEIGHT, 1.0))]))
    nowhere = np.zeros((1, 0))
    found = staged.solver(builder.program(breach, has_kinks=program.has_kinks)).solve(nowhere)
    if not found.solved[0]:
        names = listing(staged.compiled.variables[i] for i in np.flatnonzero(open_))
        raise InputError(f"No value of {names} was found to suit the plan. Give them in the plan.")
    least = found.x[0, unknown.sum() :][: len(origins)]
    builder.rows(give, high=least * (1 + FEASIBLE))
    cheapest = staged.solver(builder.program(cost, has_kinks=program.has_kinks)).solve(nowhere)
    values = (cheapest if cheapest.solved[0] else found).x[0, : unknown.sum()][open_[unknown]]
    return np.where(np.abs(values) > FEASIBLE, values, 0.0)
