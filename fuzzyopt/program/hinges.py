"""A condition between two branches that meet where it switches, rewritten with abs.

Expr_if(x ≥ d, h·(x − d), b·(d − x)) is such a hinge. As an abs it needs no binary, and its convexity can be seen.
"""

import casadi as ca
import numpy as np

from fuzzyopt.program.tape import STEPS, Tape
from fuzzyopt.tolerances import ROUNDING

_LARGEST = 400  # nodes. Each symbol of a condition costs a derivative of both branches
_PLAIN = 4  # points near 1, at which both sides must have a value
_SIZES = np.append(np.ones(_PLAIN), np.geomspace(1e-15, 1e15, 20))  # of the points, since units are not known yet


def hinge(condition: ca.SX, then: ca.SX, otherwise: ca.SX) -> ca.SX | None:
    """With the condition as u ≥ 0: otherwise + k·max(u, 0) if then − otherwise is k·u, or else None."""
    if not (condition.is_op(ca.OP_LT) or condition.is_op(ca.OP_LE)):
        return None
    u, difference = condition.dep(1) - condition.dep(0), then - otherwise
    both = ca.vertcat(u, difference, then, otherwise)
    if ca.n_nodes(both) > _LARGEST:
        return None
    symbols = ca.vcat(ca.symvar(both))
    if any(node[0] in STEPS or node[0] == ca.OP_FABS for node in Tape([symbols], [u, difference]).nodes):
        return None
    for symbol in ca.symvar(u):
        slope, rise = ca.jacobian(u, symbol), ca.jacobian(difference, symbol)
        if not slope.is_constant() or slope.is_zero() or ca.depends_on(rise, symbol):
            continue
        k = rise / slope
        # Both sides are smooth, so if they agree at random points they are the same function.
        check = ca.Function("check", [symbols], [difference, k * u, ca.fabs(then) + ca.fabs(otherwise)])
        random = np.random.default_rng(0)
        points = random.uniform(0.5, 2, (symbols.numel(), len(_SIZES))) * _SIZES
        points = np.hstack([points, points * random.choice([-1, 1], points.shape), -points])
        left, right, size = (np.array(part)[0] for part in check(points))
        with np.errstate(invalid="ignore"):
            same = np.abs(left - right) <= ROUNDING * size
        if np.isfinite(size[:_PLAIN]).all() and same[np.isfinite(size)].all():
            return otherwise + k * (u + ca.fabs(u)) / 2
    return None
