"""Rewrites abs and conditions on variables into smooth rows, so that an optimum may sit on the kink.

|u| becomes a variable t ≥ ±u, which is exact wherever a larger t never helps. Any other |u|, and each condition, gets
a binary that says which side holds. The new variables follow the program's own.
"""

from dataclasses import replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.errors import ModelError
from fuzzyopt.program.program import Builder, Program, column, pick
from fuzzyopt.program.structure import Structure, agreed
from fuzzyopt.program.tape import Tape, any_kink_in, symbolic

_NO_OPTIMUM = {ca.OP_FLOOR: "floor", ca.OP_CEIL: "ceil", ca.OP_EQ: "An Expr_if with =="}


def lift(program: Program, low: Floats, high: Floats, varying: Flags | None = None, margin: float = 1e-9) -> Program:
    """The program without kinks in the varying (by default, the continuous) variables.

    A strict inequality in a condition holds by `margin`.
    """
    if not program.has_kinks or not len(program.start):
        return program
    varying = ~program.integer if varying is None else varying
    held = column([pick(program.x, ~varying), program.p])
    if not any_kink_in(pick(program.x, varying), held, column([program.objective, program.rows])):
        return program
    tape = Tape([program.x, program.p], [program.objective, program.rows, program.outputs, program.guards])
    moving = tape.tainted([varying.tolist(), [False] * len(low)])
    kinks = {i for i in tape.ancestors(tape.results[0] + tape.results[1]) if moving[i]}
    for op in {tape.nodes[i][0] for i in kinks} & _NO_OPTIMUM.keys():
        raise ModelError(
            f"{_NO_OPTIMUM[op]} of a variable in the objective or a constraint cannot be compiled. "
            "Model it with an integer variable."
        )
    kinks = {i for i in kinks if tape.nodes[i][0] in (ca.OP_FABS, ca.OP_LT, ca.OP_LE)}
    if not kinks:
        return program
    lifted, sizes, own_rows = _rewrite(program, tape, kinks, set(), margin)
    if not sizes:
        return lifted
    slopes = Structure(lifted, low, high).slopes(
        column([lifted.objective, lifted.rows]), column(sizes.values()), assume_rows=False
    )
    foreign = np.array([-1, *own_rows])[slopes.rows] != np.array(list(sizes))[slopes.columns]
    above = np.isfinite(np.append(0, lifted.row_high))[slopes.rows] & foreign
    below = np.isfinite(np.append(-np.inf, lifted.row_low))[slopes.rows] & foreign
    columns = np.concatenate([slopes.columns[above], slopes.columns[below]])
    harm = agreed(columns, np.concatenate([slopes.signs[above], -slopes.signs[below]]), len(sizes))
    signed = {node for node, sign in zip(sizes, harm, strict=True) if not sign >= 0}
    return _rewrite(program, tape, kinks, signed, margin)[0] if signed else lifted


def _rewrite(
    program: Program, tape: Tape, kinks: set[int], signed: set[int], margin: float
) -> tuple[Program, dict[int, ca.SX], list[int]]:
    """The lifted program, the variable for each abs node, and the abs node (or −1) that each row defines."""
    builder = Builder()
    x = builder.variables_of(program)
    sizes: dict[int, ca.SX] = {}
    switches: dict[int, ca.SX] = {}
    extra: list[tuple[ca.SX, int]] = []

    def smooth(i: int, op: int, a: Any, b: Any) -> Any:
        if i not in kinks:
            return symbolic(op, a, b)
        if op == ca.OP_FABS:
            size = sizes[i] = builder.variables(1, 0)
            extra.extend([(size - a, i), (size + a, i)])
            if i in signed:
                extra.append(((2 * builder.variables(1, 0, 1, integer=True) - 1) * a - size, i))
            return size
        holds = switches[i] = builder.variables(1, 0, 1, integer=True)
        extra.append(((2 * holds - 1) * (b - a) - margin * (holds if op == ca.OP_LT else 1 - holds), -1))
        return holds

    arguments = [[pick(vector, np.array([i])) for i in range(vector.numel())] for vector in (x, program.p)]
    values = tape.replay(arguments, smooth)
    # A size may exceed its |u| where no row presses on it, so outputs keep the true abs.
    exact = tape.replay(arguments, lambda i, op, a, b: switches[i] if i in switches else symbolic(op, a, b))
    objective, rows = (column(values[node] for node in result) for result in tape.results[:2])
    outputs, guards = (column(exact[node] for node in result) for result in tape.results[2:])
    builder.rows(rows, program.row_low, program.row_high)
    builder.rows(column(body for body, _ in extra), low=0)
    lifted = builder.program(objective, program.p, outputs, guards=guards, has_kinks=True)
    lifted = replace(lifted, objective_output=program.objective_output, sense=program.sense)
    return lifted, sizes, [-1] * rows.numel() + [node for _, node in extra]
