"""The warm corrector: batched active-set Newton steps from a nearby optimum to the next.

A point is accepted only when it meets the KKT conditions and the reduced Hessian has no negative curvature.
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.program import column
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.continuous.kkt import SOFT, Kkt
from fuzzyopt.solvers.solutions import SOLVED, Solutions
from fuzzyopt.tolerances import ENDLESS, FEASIBLE, HUGE

STEPS, FEW_STEPS = 30, 8
"""Newton's steps from any start, and from one that is either near its optimum or not worth following."""
_STEP = 1e-5  # a relative step this small leaves an error near its square
_DAMPED, _UNDAMPED = 2.0, 0.01  # times each variable's stiffness: where damping begins and ends
_DAMPING_RATE = 4  # by which damping is raised at a saddle, and eased after any other step
_CLIPPED = 1e3  # a step that a bound cuts short counts this many times, since the active set is then changing
_SIGNS = 1e-2  # the weight of the gradient and of a multiplier's wrong sign, which the step itself will mend
_ROWS = 0.1 * FEASIBLE  # rows are met more closely than the check asks
_DECREMENT, _NO_DECREMENT = 1e-9, 1e-14  # what the objective may still gain, for its size and near 0
_WILD = 1e5  # a step after which the forces have grown this many times has run into a pole
_RETREAT = 0.05  # of its size: how far inside a bound a free variable starts
_CARRIER = 1e-300  # adds nothing to a sum but a NaN


def _largest(vector: ca.SX) -> ca.SX:
    return ca.mmax(column([0, vector]))


class Corrector:
    def __init__(self, kkt: Kkt) -> None:
        nlp = self._nlp = kkt.nlp
        x, lam, g, r = nlp.x, nlp.lam, nlp.g, nlp.residual
        lb, ub, damping = ca.SX.sym("lb", nlp.n), ca.SX.sym("ub", nlp.n), ca.SX.sym("damping")
        side = ca.logic_and(x >= ub, r < 0) - ca.logic_and(x <= lb, r > 0)
        side = side - ca.logic_and(lb == ub, r == 0)
        free = 1 - ca.fabs(side)
        low, high = (ca.SX(np.clip(limit, -ENDLESS, ENDLESS)) for limit in (nlp.low, nlp.high))
        pressed = g + lam * kkt.compliance
        row_side = ca.if_else(ca.SX(1.0 * (nlp.low == nlp.high)), 1, (pressed > high) - (pressed < low))
        active = ca.fabs(row_side)
        miss = active * (g - ca.if_else(row_side > 0, high, low))
        matrix = kkt.matrix(free, active, (SOFT + damping) * kkt.stiffness, SOFT * kkt.compliance)
        kept = active * lam

        def body(solve: Callable[[ca.SX], ca.SX], negatives: ca.SX) -> list[ca.SX]:
            pull = free * (nlp.gradient + nlp.jacobian.T @ kept)
            step = solve(-column([pull, miss]))
            dx, new_lam = step[: nlp.n, 0], kept + step[nlp.n :, 0]
            new_x = ca.fmin(ca.fmax(x + dx, lb), ub)
            new_g = g + nlp.jacobian @ (new_x - x)
            outside = ca.fmax(ca.fmax(new_g - high, low - new_g), active * ca.fabs(miss + new_g - g))
            change = ca.fabs(nlp.jacobian).T @ ca.fabs(new_lam - lam)
            force = kkt.force + kkt.stiffness * kkt.x_scale
            wrong_sign = -row_side * new_lam * ca.SX(1.0 * (nlp.low != nlp.high)) * kkt.compliance
            # Each term is scaled so that 1 is its tolerance. The last is Newton's decrement: a step is also short
            # beside a pole, but the objective still falls there.
            error = ca.mmax(
                column([
                    _largest((ca.fabs(dx) + _CLIPPED * ca.fabs(x + dx - new_x)) / kkt.x_scale) / _STEP,
                    _largest((ca.fabs(pull) * _SIGNS + change) / force) / _STEP,
                    _largest(ca.fmax(outside, _SIGNS * wrong_sign) / kkt.row_scale) / _ROWS,
                    ca.fabs(ca.dot(pull, dx)) / (_DECREMENT * ca.fabs(nlp.f) + _NO_DECREMENT),
                ])
            )  # fmt: skip
            # max() drops a NaN, so the step is added in to carry one out.
            size = (
                ca.sum1(ca.if_else(free, kkt.force * kkt.x_scale, 0))
                + ca.fabs(nlp.f)
                + _CARRIER * ca.sum1(column([step, g]))
            )
            return [new_x, column([new_lam]), side, column([row_side]), column([error, negatives - nlp.m, size])]

        self._step = kkt.function([x, lam, nlp.q, lb, ub, damping], matrix, body)

    def solve(
        self, q: Floats, lb: Floats, ub: Floats, start: Solutions, steps: int = STEPS, far: bool = False
    ) -> Solutions:
        """Correct each start. Those that do not converge come back as failed, at their last point.

        From starts that are `far` from any optimum a full step would go wild, so the first ones are damped.
        """
        nlp = self._nlp
        found = nlp.blank(len(q))
        x, lam, held = start.x[:, nlp.free], start.multipliers.copy(), start.side[:, nlp.free]
        # A variable follows the bound that held it. A free one stays off a bound, which may guard a pole.
        retreat = _RETREAT * np.minimum(ub - lb, np.abs(x))
        x = np.where(x >= ub, ub - retreat, np.where(x <= lb, lb + retreat, x))
        x = np.where((held < 0) & (lb > -HUGE), lb, np.where((held > 0) & (ub < HUGE), ub, x))
        rows, damping, size = np.arange(len(q)), np.full((len(q), 1), _DAMPED * far), np.full(len(q), np.inf)
        last_x, last_lam = np.clip(x - 4 * held * retreat, lb, ub), lam
        for _ in range(steps):
            clock.tick()
            new_x, new_lam, side, row_side, report = self._step(x, lam, q, lb, ub, damping)
            error, saddle, new_size = report.T
            done = (error <= 1) & (saddle == 0) & (damping[:, 0] == 0) & np.isfinite(new_size)
            if done.any():
                at = rows[done]
                found.status[at], found.multipliers[at], found.row_side[at] = SOLVED, new_lam[done], row_side[done]
                found.x[np.ix_(at, nlp.free)], found.side[np.ix_(at, nlp.free)] = new_x[done], side[done]
            if done.all():
                return found
            wild = ~(new_size < _WILD * size) | ~np.isfinite(new_size)
            bent = (saddle != 0) & ~wild
            if wild.any() or bent.any():
                # Halve a step that ran into a pole or out of the domain; stiffen a matrix that points to a saddle.
                new_x[wild], new_lam[wild] = (x[wild] + last_x[wild]) / 2, (lam[wild] + last_lam[wild]) / 2
                new_x[bent], new_lam[bent] = x[bent], lam[bent]
                stay = (wild | bent)[:, None]
                x, lam = np.where(stay, last_x, x), np.where(stay, last_lam, lam)
            eased = np.where(damping > _UNDAMPED, damping / _DAMPING_RATE, 0.0)
            damping = np.where(bent[:, None], np.maximum(_DAMPING_RATE * damping, _DAMPED), eased)
            last_x, last_lam, x, lam, size = x, lam, new_x, new_lam, np.where(wild, size, new_size + FEASIBLE)
            if done.any():
                keep = ~done
                rows, x, lam, q, lb, ub = rows[keep], x[keep], lam[keep], q[keep], lb[keep], ub[keep]
                last_x, last_lam, damping, size = last_x[keep], last_lam[keep], damping[keep], size[keep]
        found.x[np.ix_(rows, nlp.free)] = x
        return found
