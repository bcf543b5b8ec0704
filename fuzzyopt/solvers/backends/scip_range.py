"""Which of SCIP's verdicts its range of numbers allows.

SCIP takes 1e20 for infinite, and drops the points at which a term passes that. They are no loss only if the term is a
cost, and other points are left.
"""

import math
from collections.abc import Collection, Sequence

import casadi as ca

from fuzzyopt.program.intervals import Span
from fuzzyopt.program.tape import Tape
from fuzzyopt.tolerances import HUGE

EXPONENTIAL = frozenset({ca.OP_EXP, ca.OP_SINH, ca.OP_COSH, ca.OP_TANH, ca.OP_POW})
"""SCIP is given each of these by way of exp."""


def beyond_range(tape: Tape, spans: Sequence[Span], terms: Collection[int]) -> dict[int, bool]:
    """The terms that can pass 1e20, and for each whether its operands are bounded.

    With no bounds any term could, though far from where the model's numbers are. That counts for exponentials alone.
    """
    found = {}
    for i in terms:
        op, a, b = tape.nodes[i]
        bounded = all(max(map(abs, spans[operand])) < math.inf for operand in (a, b) if operand >= 0)
        if op == ca.OP_TANH:
            passes = 2 * spans[a][1] >= math.log(HUGE)
        else:
            size = max(map(abs, spans[i]))
            passes = size >= HUGE and (size < math.inf or op in EXPONENTIAL)
        if passes:
            found[i] = bounded
    return found
