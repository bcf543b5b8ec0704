"""The helpers and binaries that go with a plan which gives only its other variables, as a split without its `used`."""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import InputError, listing
from fuzzyopt.plans.robust.counterpart import excesses
from fuzzyopt.plans.robust.master import NO_SCENARIO
from fuzzyopt.plans.robust.robust_constraints import Score, worst_at
from fuzzyopt.plans.two_stage import TwoStage, among
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, column, depends, interleave, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import FEASIBLE

_LINKING_WEIGHT = 1e6  # enough that a linking row gives way last


def _linking(staged: TwoStage, excess: ca.SX, x: Floats, binaries: Flags) -> Flags:
    program = staged.program
    matrix = jacobian(excess, pick(program.x, binaries))
    slopes = Batched([program.x, program.p], [matrix]).one(x, staged.uncertainty.centre)[0]
    return np.isin(np.arange(excess.numel()), entries(matrix)[0][slopes < 0])


def completed(staged: TwoStage, x: Floats, open_: Flags) -> Floats:
    """The cheapest in the most possible scenario, among those that break the rows least there, and then that break
    the rows of Disjuncts least anywhere.

    Rows that a binary eases, as x ≤ M·used, count for more: they say what it means, and the others what follows.
    """
    program, builder, unknown = staged.program, Builder(), np.isnan(x)
    rows, origins = excesses(program, depends(program.rows, pick(program.x, unknown)))
    point = interleave(unknown, builder.variables_of(program, unknown), ca.SX(x[~unknown]))
    cost, excess = replace(program, rows=rows).at(point, staged.uncertainty.centre, "objective", "rows")
    weights = np.where(_linking(staged, rows, np.where(unknown, 0.5, x), open_), _LINKING_WEIGHT, 1.0)
    # That just one Disjunct is chosen, or one run of an SOS, is never what gives way.
    firm = (staged.constructs & ~depends(program.rows, column([pick(program.x, ~open_), program.p])))[origins]
    chosen = (among(staged.compiled.rows, staged.compiled.derived) & staged.uncertain(0) & ~staged.adaptive)[origins]

    def least(objective: ca.SX) -> Solutions:
        return staged.solver(builder.program(objective, has_kinks=program.has_kinks)).solve(NO_SCENARIO)

    def settled(excess: ca.SX, most: Floats | float, weights: Floats | float) -> Solutions:
        """Find the least breach, and allow no more from then on."""
        first, give = len(builder.program(0).start), builder.variables(excess.numel(), 0, most, np.minimum(most, 1))
        builder.rows(excess - give, high=0)
        if not (found := least(ca.sum1(column([0, give * ca.SX(weights)])))).solved[0]:
            names = (name for name in np.array(staged.compiled.variables)[open_] if name not in staged.compiled.helpers)
            raise InputError(
                f"No value of {listing(names) or 'its helpers'} was found to suit the plan. Give them in it."
            )
        builder.rows(give, high=found.x[0, first:][: excess.numel()] * (1 + FEASIBLE))
        return found

    found = settled(excess, np.where(firm, 0, np.inf), weights)
    if chosen.any():
        worst, _ = Score(staged, pick(rows, chosen), worst_at(staged, 0)).at(builder, pick(point, ~staged.recourse))
        found = settled(worst, np.inf, 1.0)
    values = (cheapest if (cheapest := least(cost)).solved[0] else found).x[0, : unknown.sum()][open_[unknown]]
    return np.where(np.abs(values) > FEASIBLE, values, 0.0)
