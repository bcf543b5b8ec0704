"""The signs that a function's derivatives can take along a straight line in p, by Taylor arithmetic on a tape.

Each node gets one set of signs for each order. A sum unites them, a product convolves them, and any other function
is composed by Faà di Bruno's formula. That is exact enough to see that polynomials end, and that a cost such as
c(α)/(t(α) − x·d(α)) is completely monotone.
"""

import math
from collections.abc import Sequence
from functools import cache, reduce
from operator import or_

import casadi as ca

from fuzzyopt.program.intervals import AID, Span
from fuzzyopt.program.tape import POWERS, Tape

ORDER = 8
ZERO, PLUS, MINUS, EITHER = 0, 1, 2, 3  # bit flags; each allows 0 too
_Series = tuple[int, ...]  # by order, from the value on
_FLAT, _UNKNOWN = (ZERO,) * ORDER, (EITHER,) * ORDER
_EXPONENTS = {ca.OP_INV: -1.0, ca.OP_SQRT: 0.5, ca.OP_SQ: 2.0}


def _signs(span: Span) -> int:
    return PLUS * (not span[1] <= 0) | MINUS * (not span[0] >= 0)


def _times(a: int, b: int) -> int:
    return PLUS * bool(a & b) | MINUS * bool(a & (b >> 1) or (a >> 1) & b)


@cache
def _product(a: _Series, b: _Series) -> _Series:
    return tuple(reduce(or_, (_times(a[j], b[k - j]) for j in range(k + 1))) for k in range(ORDER + 1))


@cache
def _sum(a: _Series, b: _Series, sign: int) -> _Series:
    return tuple(left | _times(right, sign) for left, right in zip(a, b, strict=True))


@cache
def _composed(outer: _Series, inner: _Series) -> _Series:
    """`outer` has the signs of the outer function's derivatives, from the first on."""
    total, power = (ZERO, *_FLAT), (PLUS, *_FLAT)
    for sign in outer:
        power = _product(power, (ZERO, *inner[1:]))
        total = _sum(total, power, sign)
    return total


@cache
def _power(exponent: float, base: int) -> _Series:
    """The m-th derivative of aʳ is r(r − 1)…(r − m + 1)·a^(r − m)."""
    factors = (math.prod(exponent - j for j in range(m)) for m in range(1, ORDER + 1))
    if exponent % 1 and base & MINUS:
        return _UNKNOWN
    if exponent < 0 and base == EITHER:
        return _UNKNOWN
    return tuple(_times(_signs((f, f)), base if (exponent - m) % 2 else PLUS) for m, f in enumerate(factors, 1))


def _rule(op: int, a: _Series, b: _Series, right: Span) -> _Series:
    match op:
        case ca.OP_ADD | ca.OP_TWICE:
            return _sum(a, b, PLUS)
        case ca.OP_SUB:
            return _sum(a, b, MINUS)
        case ca.OP_NEG:
            return _sum((ZERO, *_FLAT), a, MINUS)
        case ca.OP_MUL:
            return _product(a, b)
        case ca.OP_IF_ELSE_ZERO if a[1:] == _FLAT:
            return b
        case ca.OP_DIV:
            return _product(a, (b[0], *_composed(_power(-1.0, b[0]), b)[1:]))
        case ca.OP_EXP:
            return _composed((PLUS,) * ORDER, a)
        case ca.OP_LOG if a[0] == PLUS:
            return _composed((PLUS, MINUS) * (ORDER // 2), a)
    if op in _EXPONENTS or (op in POWERS and right[0] == right[1]):
        return _composed(_power(_EXPONENTS.get(op, right[0]), a[0]), a)
    return (EITHER, *_UNKNOWN)


def highest_derivative(tape: Tape, spans: Sequence[Span], node: int, slopes: Sequence[Span]) -> int:
    """The signs of a node's derivative of the order ORDER, as each parameter moves at a steady rate in `slopes`."""
    series: list[_Series] = []
    for (op, a, b), span in zip(tape.nodes, spans, strict=True):
        if op in (ca.OP_CONST, ca.OP_INPUT, AID):
            higher = (_signs(slopes[b]), *_FLAT[1:]) if op == ca.OP_INPUT and a == 1 else _FLAT
        else:
            b = a if b < 0 else b
            still = series[a][1:] == series[b][1:] == _FLAT
            higher = _FLAT if still else _rule(op, series[a], series[b], spans[b])[1:]
        series.append((_signs(span), *higher))
    return series[node][ORDER]
