"""The logarithm of a sum of exponentials, and a quotient by one, in forms that cannot overflow.

    log(Σ cᵢ·exp(uᵢ)) = m + log(Σ cᵢ·exp(uᵢ − m))        a / Σ cᵢ·exp(uᵢ) = a·exp(−m) / Σ cᵢ·exp(uᵢ − m)

Softplus and the logistic function are the cases in which one uᵢ is 0. Both identities hold for any m, and with the
whole part of the largest uᵢ no exponent passes 1. It is marked as an `AID`, so that intervals, the rules of convexity
and SCIP all see the plain form.
"""

import math
from functools import reduce
from typing import Any

import casadi as ca

from fuzzyopt.program.intervals import AID, Span
from fuzzyopt.program.tape import LEAVES, Tape
from fuzzyopt.tolerances import OVERFLOWING

_FACTORS = {ca.OP_NEG: -1.0, ca.OP_TWICE: 2.0}
_Term = tuple[Any, ca.SX]  # cᵢ and uᵢ


class StableForms:
    """Follows a replay of a tape."""

    def __init__(self, tape: Tape, spans: list[Span]) -> None:
        self._tape = tape
        self._extreme: list[bool] = []  # sums of multiples of exponentials, one of which may be beyond a double
        for (op, a, b), (low, high) in zip(tape.nodes, spans, strict=True):
            if op == ca.OP_EXP or (op == ca.OP_POW and spans[a][0] > 0 and tape.nodes[b][0] != ca.OP_CONST):
                self._extreme.append(not 1 / OVERFLOWING < low <= high < OVERFLOWING)
            elif op in (ca.OP_ADD, ca.OP_SUB, ca.OP_MUL):
                self._extreme.append(self._extreme[a] or self._extreme[b])
            elif op == ca.OP_DIV:
                self._extreme.append(self._extreme[a] and not self._extreme[b])
            else:
                self._extreme.append(op not in LEAVES and op in _FACTORS and self._extreme[a])
        self.needed = {
            i
            for i, (op, a, b) in enumerate(tape.nodes)
            if op in (ca.OP_LOG, ca.OP_INV, ca.OP_DIV) and self._extreme[b if op == ca.OP_DIV else a]
        }
        """The nodes that get a stable form."""
        self.operands: dict[int, tuple[Any, Any]] = {}
        """What each operation has been applied to so far. The replay fills it."""
        self._sums: dict[int, tuple[ca.SX, ca.SX]] = {}

    def of(self, node: int) -> ca.SX:
        (op, a, b), (left, right) = self._tape.nodes[node], self.operands[node]
        whole, value = (b, right) if op == ca.OP_DIV else (a, left)
        if whole not in self._sums:
            terms = self._terms(whole, value)
            largest = reduce(ca.fmax, [exponent for _, exponent in terms])
            # This is `trunc`, written without a step, which would be taken for a jump in the model.
            shift = ca.SX.binary(AID, largest - ca.fmod(largest, 1), largest)
            self._sums[whole] = shift, _shifted(terms, shift)
        shift, total = self._sums[whole]
        if op == ca.OP_LOG:
            return shift + ca.log(total)
        return (ca.exp(-shift) if op == ca.OP_INV else _shifted(self._terms(a, left), shift)) / total

    def _terms(self, root: int, value: Any) -> list[_Term]:
        terms: list[_Term] = []
        waiting: list[tuple[int, Any, list[Any]]] = [(root, value, [])]
        while waiting:
            node, value, factors = waiting.pop()
            op, a, b = self._tape.nodes[node]
            left, right = self.operands.get(node, (None, None))
            if op == ca.OP_EXP:
                terms.append(_term(factors, left))
            elif not self._extreme[node]:
                terms.append(_term([*factors, value], ca.SX(0)))
            elif op == ca.OP_POW:
                terms.append(_term(factors, right * ca.log(left)))
            elif op in (ca.OP_ADD, ca.OP_SUB):
                waiting += [(a, left, factors), (b, right, [*factors, 1.0 if op == ca.OP_ADD else -1.0])]
            elif op == ca.OP_MUL:
                waiting.append((a, left, [*factors, right]) if self._extreme[a] else (b, right, [*factors, left]))
            else:
                waiting.append((a, left, [*factors, 1 / right if op == ca.OP_DIV else _FACTORS[op]]))
        return terms


def _term(factors: list[Any], exponent: ca.SX) -> _Term:
    """A number's size joins the exponent, since scaling may have made it as extreme as the exponential."""
    numbers = [factor for factor in factors if type(factor) is float and factor]
    others = [math.copysign(1, each) if type(each) is float and each else each for each in factors]
    return math.prod(others), exponent + math.fsum(math.log(abs(number)) for number in numbers)


def _shifted(terms: list[_Term], shift: ca.SX) -> ca.SX:
    return sum(factor * ca.exp(exponent - shift) for factor, exponent in terms)
