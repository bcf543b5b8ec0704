"""The divisors and radicands of a cost that a plan must keep to one sign."""

import casadi as ca
import numpy as np

from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, pick


def held_signs(staged: TwoStage, covered: bool) -> ca.SX:
    """What must not turn negative for the cost to have a meaning. `covered` says that the rows see to their part."""
    parts = [] if covered else [staged.guarded]
    # A branch that is not taken may be undefined, so nothing is assumed where there are conditions.
    if staged.unguarded.numel() and not staged.program.has_kinks:
        program, centre = staged.program, staged.box.centre
        found = staged.nominal(centre)[1]
        if found.solved[0]:
            values = Batched([program.x, program.p], [staged.unguarded]).one(found.x[0], centre)[0]
            parts.append(pick(staged.unguarded * ca.SX(np.where(values < -1e-9, -1.0, 1.0)), np.isfinite(values)))
    return column(parts)
