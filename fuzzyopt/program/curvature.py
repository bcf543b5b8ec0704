"""Sufficient tests of convexity: composition rules on a tape, and an interval Hessian."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.program.intervals import AID, Span
from fuzzyopt.program.tape import LEAVES, Tape

# Bit flags: an affine node is both convex and concave, and a constant one is affine too.
UNKNOWN, CONVEX, CONCAVE, AFFINE, CONSTANT = 0, 1, 2, 3, 7
_NEGATED = {UNKNOWN: UNKNOWN, CONVEX: CONCAVE, CONCAVE: CONVEX, AFFINE: AFFINE, CONSTANT: CONSTANT}
_LARGEST_DENSE = 400  # variables. Beyond this, eigenvalues take too long, and Gershgorin's discs must do
_EPSILON = 1e-15  # the error of an eigenvalue of a matrix with entries near 1, for each of its rows


def _times(curve: int, factor: Span) -> int:
    if curve == AFFINE or factor[0] >= 0:
        return curve
    return _NEGATED[curve] if factor[1] <= 0 else UNKNOWN


def _compose(outer: int, slope: int, inner: int) -> int:
    """The curvature of outer(inner), where the outer function rises (1), falls (−1) or does both (0)."""
    needed = {1: outer, -1: _NEGATED[outer], 0: AFFINE}[slope]
    return outer if inner & needed == needed else UNKNOWN


def _power(inner: int, span: Span, exponent: Span) -> int:
    if span[0] >= 0:
        if exponent[0] >= 1 or exponent[1] <= 0:
            return _compose(CONVEX, 1 if exponent[0] >= 1 else -1, inner)
        return _compose(CONCAVE, 1, inner) if exponent[0] >= 0 and exponent[1] <= 1 else UNKNOWN
    even = exponent[0] == exponent[1] > 0 and exponent[0] % 2 == 0
    return _compose(CONVEX, -1 if span[1] <= 0 else 0, inner) if even else UNKNOWN


def _rule(op: int, a: int, b: int, left: Span, right: Span) -> int:
    match op:
        case ca.OP_ADD | ca.OP_TWICE:
            return a & b
        case ca.OP_SUB:
            return a & _NEGATED[b]
        case ca.OP_NEG:
            return _NEGATED[a]
        case ca.OP_MUL | ca.OP_DIV if b == CONSTANT:
            return _times(a, right)
        case ca.OP_MUL if a == CONSTANT:
            return _times(b, left)
        case ca.OP_IF_ELSE_ZERO if a == CONSTANT:
            return b
        case ca.OP_DIV if a == CONSTANT:
            return _times(_power(b, right, (-1, -1)), left)
        case ca.OP_POW | ca.OP_CONSTPOW if b == CONSTANT:
            return _power(a, left, right)
        case ca.OP_POW if a == CONSTANT and left[0] > 0:
            return _compose(CONVEX, 0, b)
        case ca.OP_INV:
            return _power(a, left, (-1, -1))
        case ca.OP_SQ | ca.OP_FABS:
            return _power(a, left, (2, 2))
        case ca.OP_EXP:
            return _compose(CONVEX, 1, a)
        case ca.OP_LOG | ca.OP_SQRT:
            return _compose(CONCAVE, 1, a)
    return UNKNOWN


def curvatures(tape: Tape, spans: Sequence[Span], varying: Sequence[Sequence[bool]]) -> list[int]:
    """The curvature of each node in the varying inputs, for any fixed value of the others."""
    curves: list[int] = []
    log_convex: set[int] = set()  # sums and products of exp(convex) and of constants that are not negative
    for i, (op, a, b) in enumerate(tape.nodes):
        b = a if b < 0 else b
        if op in LEAVES or op == AID or curves[a] == curves[b] == CONSTANT:
            curves.append(AFFINE if op == ca.OP_INPUT and varying[a][b] else CONSTANT)
        elif op == ca.OP_LOG and a in log_convex:
            curves.append(CONVEX)
        else:
            curves.append(_rule(op, curves[a], curves[b], spans[a], spans[b]))
        if curves[i] == CONSTANT:
            is_log_convex = spans[i][0] >= 0
        elif op in (ca.OP_ADD, ca.OP_TWICE, ca.OP_MUL):
            is_log_convex = a in log_convex and b in log_convex
        else:
            is_log_convex = op == ca.OP_EXP and curves[i] == CONVEX
        if is_log_convex:
            log_convex.add(i)
    return curves


@np.errstate(over="ignore")
def least_eigenvalue(size: int, rows: Ints, columns: Ints, spans: Floats) -> float:
    """A number with the sign of a lower bound on the eigenvalues of every symmetric matrix with entries in the spans.

    Rows and columns are first scaled to a diagonal of 1. That keeps the signs of the eigenvalues, and stops a stiff
    variable from making another's negative curvature look like rounding.
    """
    if not size:
        return np.inf
    if np.isnan(spans).any():
        return np.nan
    diagonal = rows == columns
    stiffness = np.zeros(size)
    stiffness[rows[diagonal]] = spans[diagonal, 0]
    coupled = np.append(rows, columns)[np.tile(~diagonal & spans.any(axis=1), 2)]
    if (stiffness < 0).any() or not stiffness[coupled].all():
        return -1.0
    root = np.sqrt(np.where((stiffness > 0) & (stiffness < np.inf), stiffness, 1))
    spans = spans / (root[rows] * root[columns])[:, None]
    margin = np.zeros(size)
    np.add.at(margin, rows, np.where(diagonal, spans[:, 0], -np.abs(spans).max(axis=1, initial=0)))
    gershgorin = float(margin.min())
    if gershgorin > 0 or size > _LARGEST_DENSE or not np.isfinite(spans[~diagonal]).all() or gershgorin == -np.inf:
        return gershgorin
    middle, radius = np.zeros((size, size)), np.zeros((size, size))
    # A larger diagonal only raises the eigenvalues, so its lower ends suffice.
    tight = np.where(diagonal[:, None], spans[:, :1], spans)
    middle[rows, columns], radius[rows, columns] = tight.mean(axis=1), np.ptp(tight, axis=1) / 2
    least = float(np.linalg.eigvalsh(middle)[0] - np.linalg.eigvalsh(radius)[-1])
    return max(gershgorin, 0.0 if abs(least) <= _EPSILON * size else least)
