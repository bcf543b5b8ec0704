"""log(Σ cᵢ·exp(uᵢ)) in a form that cannot overflow. Softplus, log(1 + exp(u)), is the case in which one uᵢ is 0.

    log(Σ cᵢ·exp(uᵢ)) = m + log(Σ cᵢ·exp(uᵢ − m))   for any m

With m the whole part of the largest uᵢ, no exponent passes 1. It is marked as an `AID`, so that intervals, the rules
of convexity and SCIP all see the plain form.
"""

import math
from collections.abc import Mapping
from functools import reduce
from typing import Any

import casadi as ca

from fuzzyopt.program.intervals import AID, Span
from fuzzyopt.program.tape import LEAVES, Tape
from fuzzyopt.tolerances import OVERFLOWING

_FACTORS = {ca.OP_NEG: -1.0, ca.OP_TWICE: 2.0}


def extreme_sums(tape: Tape, spans: list[Span]) -> list[bool]:
    """Which nodes are sums of multiples of exponentials, one of which can be too large or too small for a double."""
    found: list[bool] = []
    for (op, a, b), (low, high) in zip(tape.nodes, spans, strict=True):
        if op == ca.OP_EXP or (op == ca.OP_POW and spans[a][0] > 0 and tape.nodes[b][0] != ca.OP_CONST):
            found.append(not 1 / OVERFLOWING < low <= high < OVERFLOWING)
        elif op in (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL):
            found.append(found[a] or found[b])
        else:
            found.append(op not in LEAVES and (op in _FACTORS or op == ca.OP_DIV) and found[a])
    return found


def stable_log(tape: Tape, log: int, extreme: list[bool], operands: Mapping[int, tuple[Any, Any]]) -> ca.SX:
    """The logarithm of such a sum. `operands` has the expressions that each operation up to it is applied to."""
    terms: list[tuple[Any, Any]] = []  # (cᵢ, uᵢ)
    waiting: list[tuple[int, Any, list[Any]]] = [(tape.nodes[log][1], operands[log][0], [])]
    while waiting:
        node, value, factors = waiting.pop()
        op, a, b = tape.nodes[node]
        left, right = operands.get(node, (None, None))
        if op == ca.OP_EXP:
            terms.append(_term(factors, left))
        elif not extreme[node]:
            terms.append(_term([*factors, value], ca.SX(0)))
        elif op == ca.OP_POW:
            terms.append(_term(factors, right * ca.log(left)))
        elif op in (ca.OP_ADD, ca.OP_SUB):
            waiting += [(a, left, factors), (b, right, [*factors, 1.0 if op == ca.OP_ADD else -1.0])]
        elif op == ca.OP_MUL:
            waiting.append((a, left, [*factors, right]) if extreme[a] else (b, right, [*factors, left]))
        else:
            waiting.append((a, left, [*factors, 1 / right if op == ca.OP_DIV else _FACTORS[op]]))
    largest = reduce(ca.fmax, [exponent for _, exponent in terms])
    # This is `trunc`, written without a step, which would be taken for a jump in the model.
    shift = ca.SX.binary(AID, largest - ca.fmod(largest, 1), largest)
    return shift + ca.log(sum(factor * ca.exp(exponent - shift) for factor, exponent in terms))


def _term(factors: list[Any], exponent: ca.SX) -> tuple[Any, ca.SX]:
    """A number's size joins the exponent, since scaling may have made it as extreme as the exponential."""
    numbers = [factor for factor in factors if type(factor) is float and factor]
    others = [math.copysign(1, each) if type(each) is float and each else each for each in factors]
    return math.prod(others), exponent + math.fsum(math.log(abs(number)) for number in numbers)
