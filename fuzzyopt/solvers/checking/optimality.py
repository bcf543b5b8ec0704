"""The KKT conditions at a point, each judged by the size of its own terms.

    feasible:     low ≤ row ≤ high, to BROKEN of Σ|∂row/∂x·x|
    stationary:   r = ∇f + Jᵀλ is 0, to STATIONARY of |∇f| + |J|ᵀ|λ|, unless a bound stops x from moving against r
    complementary: a multiplier counts only where its row touches the limit that its sign names

So a penalty in one column or a big-M in one row loosens no other, and no choice of units changes the verdict.
"""

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, pick
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import FAILED, Solutions
from fuzzyopt.tolerances import BROKEN, FEASIBLE, HUGE, ROUNDING, STATIONARY

_EPSILON = 1e-16  # the rounding of a double
_SMALL = FEASIBLE / BROKEN  # the size of a row or a variable whose terms are all 0


def _all(conditions: ca.SX) -> ca.SX:
    """A comparison with NaN is false, so a value that is undefined fails."""
    return ca.sum1(column([0, 1 - conditions])) == 0


class Optimality:
    def __init__(self, nlp: Nlp) -> None:
        program, x, self._free = nlp.program, nlp.x, nlp.free
        lb, ub = ca.SX.sym("lb", nlp.n), ca.SX.sym("ub", nlp.n)
        slopes = ca.fabs(nlp.jacobian)
        singles = ca.fabs(nlp.single_slopes * pick(x, nlp.variable_of_row[nlp.singles])) if nlp.singles.any() else []
        order = np.append(np.flatnonzero(nlp.coupling), np.flatnonzero(nlp.singles))
        rows, allowed = pick(program.rows, order), BROKEN * (column([slopes @ ca.fabs(x), singles]) + _SMALL)
        low, high = (ca.SX(np.clip(end[order], -(HUGE**2), HUGE**2)) for end in (program.row_low, program.row_high))
        above, below = column([high - rows]), column([rows - low])
        allowed += ROUNDING * ca.fabs(rows)
        feasible = _all(column([above >= -allowed, below >= -allowed, x >= lb, x <= ub, ca.fabs(nlp.f) < np.inf]))
        gain = FEASIBLE * _SMALL + ROUNDING * ca.fabs(nlp.f)  # an interior point stops this near to its bounds
        slack = ca.if_else(nlp.lam > 0, above[: nlp.m, 0], below[: nlp.m, 0])
        lam = column([nlp.lam * ca.logic_or(slack <= allowed[: nlp.m, 0], ca.fabs(nlp.lam) * slack <= gain)])
        residual = ca.densify(nlp.gradient + nlp.jacobian.T @ lam)
        room = ca.if_else(residual > 0, x - lb, ub - x) - ROUNDING * ca.fabs(x)
        # Dependent rows allow huge multipliers that cancel. They excuse no more than the costs that they carry would.
        own, terms = ca.fabs(nlp.gradient), ca.densify(slopes.T @ ca.fabs(lam))
        carried = ca.sum1(ca.if_else(ca.logic_or(room > 0, ca.fabs(residual) < own / 2), own, 0))
        excess = ca.fabs(residual) + _EPSILON * terms - STATIONARY * (own + ca.fmin(terms, carried)) - FEASIBLE
        excess = ca.if_else(ca.logic_or(room <= 0, ca.fabs(residual) * room <= gain), 0, excess)
        results = [column([feasible, _all(excess <= 0)]), residual, ca.densify(excess)]
        self._test = Batched([x, nlp.lam, nlp.q, lb, ub], results)

    def feasible(self, x: Floats, lam: Floats, q: Floats, lb: Floats, ub: Floats) -> Flags:
        return np.asarray(self._test(x, lam, q, lb, ub)[0][:, 0] > 0)

    def checked(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> Solutions:
        """The same solutions, with those that are no KKT points marked as failed."""
        if len(rows := np.flatnonzero(found.solved)):
            some = rows if len(rows) < len(q) else slice(None)
            point = found.x[some][:, self._free], found.multipliers[some], q[some], lb[some], ub[some]
            found.status[rows[~self.holds(*point)]] = FAILED
        return found

    def holds(self, x: Floats, lam: Floats, q: Floats, lb: Floats, ub: Floats) -> Flags:
        """For each row of x, whether it is a KKT point with those multipliers."""
        verdicts, residual, excess = self._test(x, lam, q, lb, ub)
        passed = np.asarray(verdicts.all(axis=1))
        if not len(rows := np.flatnonzero(~passed & (verdicts[:, 0] > 0))):
            return passed
        # Where the curvature is high, a residual is as good as 0 if a move of x too small to matter turns it round.
        x, signs, met = x[rows], np.sign(residual[rows]), excess[rows] <= 0
        mixed = np.random.default_rng(0).choice([-1, 1], x.shape[1])
        for move in (signs, mixed, -mixed):
            moved = np.clip(x - move * FEASIBLE * (np.abs(x) + _SMALL), lb[rows], ub[rows])
            met |= self._test(moved, lam[rows], q[rows], lb[rows], ub[rows])[1] * signs <= 0
            if met.all():
                break
        passed[rows] = met.all(axis=1)
        return passed
