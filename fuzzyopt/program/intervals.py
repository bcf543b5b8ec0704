"""Interval arithmetic on a tape: a range that holds every value of each node over a box.

A node that may be undefined somewhere in the box gets (NaN, NaN), and so does all that follows from it. Ends are not
rounded outwards; that error is near 1e-16, far below the 1e-6 that a proof claims.
"""

import math
import sys
from collections.abc import Callable, Mapping, Sequence

import casadi as ca

from fuzzyopt.program.collector import uncollected
from fuzzyopt.program.tape import STEPS, Tape

Span = tuple[float, float]
INF = math.inf
LARGEST = sys.float_info.max
UNDEFINED: Span = (math.nan, math.nan)
AID = ca.OP_COPYSIGN
"""Marks a term that only helps floating point, and has no slope. The mathematics is the same with 0 in its place."""
_CANCELLED = 1e-15  # a sum this small, for its terms, is a few roundings
_MOST_TERMS = 6  # of a sum that is matched with a row. Longer ones would take quadratic time


def _multiply(a: Span, b: Span) -> Span:
    (p, q), (r, s) = a, b
    if p > 0 and r > 0:
        return p * r, q * s
    products = (
        p * r if p and r else 0.0,
        p * s if p and s else 0.0,
        q * r if q and r else 0.0,
        q * s if q and s else 0.0,
    )
    return min(products), max(products)


def _invert(a: Span) -> Span:
    low, high = a
    if low >= 0 and high > 0:
        return 1 / high, 1 / low if low else INF
    if high <= 0 and low < 0:
        return 1 / high if high else -INF, 1 / low
    return UNDEFINED


def _divide(a: Span, b: Span) -> Span:
    inverse = _invert(b)
    return UNDEFINED if inverse is UNDEFINED else _multiply(a, inverse)


def _absolute(a: Span) -> Span:
    return max(a[0], -a[1], 0.0), max(-a[0], a[1])


def _rising(function: Callable[[float], float], low: float = -INF, high: float = INF) -> Callable[[Span, Span], Span]:
    """The rule for a rising function whose domain is [low, high]."""

    def at(value: float, outwards: float) -> float:
        try:
            return float(function(value))
        except OverflowError:  # it lies beyond the largest double, on the side of its argument
            return outwards if value * outwards > 0 else math.copysign(LARGEST, value)
        except ValueError:
            return outwards

    return lambda a, _: (at(a[0], -INF), at(a[1], INF)) if low <= a[0] and a[1] <= high else UNDEFINED


_exp, _log = _rising(math.exp), _rising(math.log, 0)


def _power(a: Span, b: Span) -> Span:
    if b[0] != b[1]:
        return _exp(_multiply(_log(a, a), b), a) if a[0] >= 0 else UNDEFINED
    exponent = b[0]
    if exponent < 0:
        positive = _power(a, (-exponent, -exponent))
        return _invert(positive) if a[0] >= 0 or a[1] <= 0 else UNDEFINED
    base = _absolute(a) if exponent % 2 == 0 else a
    return _rising(lambda value: math.pow(value, exponent), -INF if exponent % 1 == 0 else 0)(base, base)


def _sine(a: Span, shift: float) -> Span:
    low, high = a[0] + shift, a[1] + shift
    if not high - low < math.tau:
        return -1.0, 1.0

    def holds(angle: float) -> bool:
        return angle + math.tau * math.ceil((low - angle) / math.tau) <= high

    ends = math.sin(low), math.sin(high)
    return -1.0 if holds(-math.pi / 2) else min(ends), 1.0 if holds(math.pi / 2) else max(ends)


def _truth(surely: bool, possibly: bool) -> Span:
    return float(surely), float(possibly)


def _is_true(a: Span) -> Span:
    return _truth(a[0] > 0 or a[1] < 0, a != (0.0, 0.0))


_RULES: dict[int, Callable[[Span, Span], Span]] = {
    ca.OP_ADD: lambda a, b: (a[0] + b[0], a[1] + b[1]),
    ca.OP_SUB: lambda a, b: (a[0] - b[1], a[1] - b[0]),
    ca.OP_MUL: _multiply,
    ca.OP_DIV: _divide,
    ca.OP_NEG: lambda a, _: (-a[1], -a[0]),
    ca.OP_TWICE: lambda a, _: (2 * a[0], 2 * a[1]),
    ca.OP_INV: lambda a, _: _invert(a),
    ca.OP_SQ: lambda a, _: _multiply(_absolute(a), _absolute(a)),
    ca.OP_FABS: lambda a, _: _absolute(a),
    ca.OP_POW: _power,
    ca.OP_CONSTPOW: _power,
    ca.OP_SQRT: _rising(math.sqrt, 0),
    ca.OP_EXP: _exp,
    ca.OP_LOG: _log,
    ca.OP_SIN: lambda a, _: _sine(a, 0.0),
    ca.OP_COS: lambda a, _: _sine(a, math.pi / 2),
    ca.OP_TAN: _rising(math.tan, -math.pi / 2, math.pi / 2),
    ca.OP_ATAN: _rising(math.atan),
    ca.OP_ASIN: _rising(math.asin, -1, 1),
    ca.OP_ACOS: lambda a, _: _rising(lambda value: math.acos(-value), -1, 1)((-a[1], -a[0]), a),
    ca.OP_SINH: _rising(math.sinh),
    ca.OP_COSH: lambda a, _: _rising(math.cosh)(_absolute(a), a),
    ca.OP_TANH: _rising(math.tanh),
    ca.OP_ASINH: _rising(math.asinh),
    ca.OP_ACOSH: _rising(math.acosh, 1),
    ca.OP_ATANH: _rising(math.atanh, -1, 1),
    ca.OP_FLOOR: _rising(math.floor),
    ca.OP_CEIL: _rising(math.ceil),
    ca.OP_SIGN: _rising(lambda value: (value > 0) - (value < 0)),
    ca.OP_FMIN: lambda a, b: (min(a[0], b[0]), min(a[1], b[1])),
    ca.OP_FMAX: lambda a, b: (max(a[0], b[0]), max(a[1], b[1])),
    ca.OP_LT: lambda a, b: _truth(a[1] < b[0], a[0] < b[1]),
    ca.OP_LE: lambda a, b: _truth(a[1] <= b[0], a[0] <= b[1]),
    ca.OP_EQ: lambda a, b: _truth(a[0] == a[1] == b[0] == b[1], a[0] <= b[1] and b[0] <= a[1]),
    ca.OP_NOT: lambda a, _: (1 - _is_true(a)[1], 1 - _is_true(a)[0]),
    ca.OP_AND: lambda a, b: _multiply(_is_true(a), _is_true(b)),
    ca.OP_IF_ELSE_ZERO: lambda a, b: _multiply(_is_true(a), b),
}


@uncollected()
def enclose(
    tape: Tape, boxes: Sequence[Sequence[Span]], facts: Mapping[int, Span] | None = None, jumps: bool = True
) -> list[Span]:
    """The range of each node. `facts` are ranges known for some nodes. Without `jumps`, a step counts as undefined."""
    spans: list[Span] = []
    facts = facts or {}
    for i, (op, a, b) in enumerate(tape.nodes):
        if op == ca.OP_INPUT:
            span = boxes[a][b]
        elif op == ca.OP_CONST:
            span = (a, a)
        elif op == AID:
            span = (0.0, 0.0)
        else:
            left = spans[a]
            right = spans[b] if b >= 0 else left
            defined = left is not UNDEFINED and right is not UNDEFINED and op in _RULES
            span = _RULES[op](left, right) if defined else UNDEFINED
            if not jumps and op in STEPS and span[0] != span[1]:
                span = UNDEFINED
        if i in facts and span is not UNDEFINED:
            span = max(span[0], facts[i][0]), min(span[1], facts[i][1])
        if span[0] == INF or span[1] == -INF:  # an end that has overflowed inwards would claim too much
            span = min(span[0], LARGEST), max(span[1], -LARGEST)
        spans.append(span if span[0] <= span[1] else UNDEFINED)
    return spans


@uncollected()
def implied(tape: Tape, known: Sequence[tuple[int, float, float]]) -> dict[int, Span]:
    """Ranges for every node that is a multiple of a known one, plus a constant.

    This is how the row x·D ≤ t shows that the divisor t − x·D is not negative.
    """
    if not known:
        return {}
    forms: list[tuple[dict[int, float], float]] = []  # each node as Σ coefficient·node + constant
    for i, (op, a, b) in enumerate(tape.nodes):
        form: tuple[dict[int, float], float] | None = None
        if op == ca.OP_CONST:
            form = {}, a
        elif op in (ca.OP_ADD, ca.OP_SUB) and len(forms[a][0]) + len(forms[b][0]) <= _MOST_TERMS:
            sign, terms = 1.0 if op == ca.OP_ADD else -1.0, dict(forms[a][0])
            for node, coefficient in forms[b][0].items():
                terms[node] = terms.get(node, 0.0) + sign * coefficient
            form = {node: c for node, c in terms.items() if c}, forms[a][1] + sign * forms[b][1]
        elif op in (ca.OP_NEG, ca.OP_TWICE):
            form = _scaled(forms[a], -1.0 if op == ca.OP_NEG else 2.0)
        elif op == ca.OP_MUL and not (forms[a][0] and forms[b][0]):
            form = _scaled(forms[a], forms[b][1]) if forms[a][0] else _scaled(forms[b], forms[a][1])
        forms.append(form or ({i: 1.0}, 0.0))

    def normal(node: int) -> tuple[tuple[tuple[int, float], ...], float, float]:
        terms, constant = forms[node]
        lead = terms[min(terms)]
        return tuple(sorted((atom, c / lead) for atom, c in terms.items())), lead, constant

    ranges: dict[tuple[tuple[int, float], ...], Span] = {}
    for node, low, high in known:
        if forms[node][0]:
            key, lead, constant = normal(node)
            first, second = sorted(((low - constant) / lead, (high - constant) / lead))
            old = ranges.get(key, (-INF, INF))
            ranges[key] = max(old[0], first), min(old[1], second)
    leads = {key[0][0] for key in ranges}
    facts = {}
    for node, (terms, _) in enumerate(forms):
        if terms and min(terms) in leads:
            key, lead, constant = normal(node)
            if key in ranges:
                ends = [_snapped(lead * end, constant) for end in ranges[key]]
                facts[node] = min(ends), max(ends)
    return facts


def _scaled(form: tuple[dict[int, float], float], factor: float) -> tuple[dict[int, float], float]:
    return {node: c * factor for node, c in form[0].items() if factor}, form[1] * factor


def _snapped(a: float, b: float) -> float:
    """a + b, but exactly 0 where only rounding says otherwise."""
    return 0.0 if abs(a + b) <= _CANCELLED * abs(b) else a + b
