"""A fuzzy equality without recourse. With h(x)·(p − centre) + g(x) = 0 in every scenario of a cut, g = 0 and h = 0."""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Ints
from fuzzyopt.errors import ModelError, listing
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import Builder, column, depends, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers.solutions import INFEASIBLE

_CURE = (
    "Write it as an inequality, or give it a possibility or a feasibility with require. Or else name the variables "
    "that adapt in recourse, or make the parameters crisp: defuzzify='parameters' in decide, a ranking in compromise."
)


def matched_coefficients(staged: TwoStage, which: Flags, level: float) -> tuple[ca.SX, Ints]:
    """Each h of some equalities, and the row that it comes from."""
    program, rows, builder = staged.program, np.flatnonzero(which), Builder()
    if not len(rows):
        return column([]), rows
    bodies, names = pick(program.rows, rows), np.array(staged.compiled.rows)[rows]
    if (curved := staged.curved(bodies)).any():
        raise ModelError(
            f"The equality {listing(names[curved])} holds a fuzzy parameter, and not linearly, so no fixed decision "
            f"can be shown to meet it in every scenario. {_CURE}"
        )
    uncertainty = staged.uncertainty
    matrix = jacobian(bodies, pick(program.p, np.less(*uncertainty.bounds(level)) & ~uncertainty.coupled))
    if depends(bodies, pick(program.p, uncertainty.coupled)).any():  # only the ways in which those can move count
        matrix = ca.horzcat(matrix, jacobian(bodies, program.p) @ ca.sparsify(ca.DM(uncertainty.directions(level).T)))
    alone = replace(program, rows=bodies, outputs=(factors := column(matrix.nonzeros())))
    g, h = alone.at(builder.variables_of(program), staged.uncertainty.centre, "rows", "outputs")
    builder.rows(g, program.row_low[rows], program.row_high[rows])
    builder.rows(h, 0, 0)
    if staged.solver(builder.program(0, has_kinks=program.has_kinks)).solve(np.zeros((1, 0))).status[0] == INFEASIBLE:
        raise ModelError(
            f"The equality {listing(names)} holds a fuzzy parameter, and no fixed decision can meet it in every "
            f"scenario. {_CURE}"
        )
    if not staged.rules.waiting:
        staged.notes[
            f"The plan meets {listing(names)} in every scenario by cancelling its fuzzy parameters. If a variable "
            "there should adapt instead, name it in recourse."
        ] = None
    return factors, rows[entries(matrix)[0]]
