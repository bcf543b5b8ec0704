"""A local maximum of a small smooth program over a box, from values and gradients alone.

Most such maxima are vertices, which linear programs in a trust region reach in a few steps. The rest go to SLSQP.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.solvers.backends.highs import run, simplex
from fuzzyopt.tolerances import FEASIBLE

Linearise = Callable[[Floats], Floats | None]
"""At a point, rows of (value, gradient): the objective, then constraints that are not negative. None if undefined."""
_Point = tuple[Floats, Floats]  # a point and its table

_MET = FEASIBLE / 2  # a breach or a gain that counts as none, so that the solver takes the scenario for feasible
_FLAT = 1e-11  # a slope that is only rounding, and would send a step to a bound for nothing
_PENALTY = 1e4  # on a breach, beside gradients near 1
_MOST_STEPS = 30
_FIRST_REPAIRS, _REPAIRS = 9, 6  # Newton's steps back to feasibility: from the start, and after each step
_POOR, _GOOD = 0.3, 0.8  # shares of the promised gain, at which the trust region shrinks and grows
_STALLED = 0.9  # a repair that leaves this much of the breach is given up
_MOST_EVALUATIONS, _MOST_ITERATIONS = 50, 40  # of SLSQP
_STEEPER = 4  # SLSQP's first step is as long as the gradient, which should reach across the box
_UNDEFINED_LOSS, _UNDEFINED_BREACH = 1e3, 1e-5  # shown to SLSQP where there is no value, so that it cuts its step back
_CONVERGED = 10 * FEASIBLE  # SLSQP's last value is this near to the best that it met


class _Spent(Exception):
    """SLSQP has had its share of evaluations."""


class Slp:
    def __init__(self) -> None:
        self._highs = simplex()

    def run(self, table: Linearise, u: Floats, top: Floats, equal: Flags, worthwhile: float) -> Floats | None:
        """The best point of [0, top] from u, or None if no feasible one is found. Gradients should be near 1 in length.

        `equal` marks the constraints that must be 0. A maximum that is plainly below `worthwhile` is not polished.
        """
        here = self._restored(table, u, top, equal, 1.0, _FIRST_REPAIRS)
        if here is None:
            return None
        radius, setbacks = 1.0, 0
        for _ in range(_MOST_STEPS):
            u, rows = here
            step, _ = self._step(rows, equal, np.maximum(-u, -radius), np.minimum(top - u, radius))
            gain, length = rows[0, 1:] @ step, np.abs(step).max(initial=0)
            if gain <= _MET or (setbacks and rows[0, 0] + gain / radius < worthwhile):
                break
            there = self._restored(table, np.clip(u + step, 0, top), top, equal, length / 2, _REPAIRS)
            won = -np.inf if there is None else there[1][0, 0] - rows[0, 0]
            here = there if there is not None and won > 0 else here
            if won > _POOR * gain:
                radius = min(2 * radius, 1.0) if won > _GOOD * gain else radius
                continue
            radius, setbacks = length / 4, setbacks + 1
            if setbacks == 2:
                here, settled = _curved(table, here, top, equal)
                if settled:
                    break
        return here[0]

    def _restored(
        self, table: Linearise, u: Floats, top: Floats, equal: Flags, radius: float, tries: int
    ) -> _Point | None:
        """A feasible point near u, by Newton's steps on the constraints that it breaks."""
        for _ in range(tries):
            rows = table(u)
            if rows is None:
                return None
            breach = _breach(rows, equal)
            if breach <= _MET:
                return u, rows
            for reach in (min(4 * breach, radius), radius):
                step, left = self._step(rows, equal, np.maximum(-u, -reach), np.minimum(top - u, reach))
                if left <= _MET or reach == radius:
                    break
            if left > _STALLED * breach:
                return None
            u = np.clip(u + step, 0, top)
        return None

    def _step(self, rows: Floats, equal: Flags, low: Floats, high: Floats) -> tuple[Floats, float]:
        """The best step by the linear model, and the breach that it leaves."""
        gradient = np.where(np.abs(rows[0, 1:]) > _FLAT, rows[0, 1:], 0)
        limits = np.vstack([rows[1:], -rows[1:][equal]]) if equal.any() else rows[1:]
        values, slopes = limits[:, 0], limits[:, 1:]
        step = np.where(gradient > 0, high, low) * (gradient != 0)
        if (values + slopes @ step >= -_MET / 5).all():
            return step, 0.0
        near = values + np.minimum(slopes * low, slopes * high).sum(axis=1) < 0
        m, n = int(near.sum()), len(step) + 1
        matrix = np.ones((m, n))
        matrix[:, :-1] = slopes[near]
        self._highs.passModel(
            n, m, m * n, 2, 1, 0.0, np.append(-gradient, _PENALTY), np.append(low, 0), np.append(high, np.inf),
            -values[near], np.full(m, np.inf), np.arange(0, m * n + 1, n, dtype=np.int32),
            np.arange(m * n, dtype=np.int32) % n, matrix.ravel(), np.zeros(n, dtype=np.int32),
        )  # fmt: skip
        if run(self._highs) != "kOptimal":
            return 0 * step, max(-values.min(), 0.0)
        solution = self._highs.getSolution().col_value
        return np.array(solution[:-1]), solution[-1]


def _breach(rows: Floats, equal: Flags) -> float:
    return float(np.where(equal, np.abs(rows[1:, 0]), -rows[1:, 0]).max(initial=0))


def _curved(table: Linearise, start: _Point, top: Floats, equal: Flags) -> tuple[_Point, bool]:
    """The best feasible point that SLSQP meets, and whether it converged there."""
    from scipy.optimize import minimize

    first, maximum = start[1], np.inf
    seen = {start[0].tobytes(): start}
    undefined = first.copy()
    undefined[0, 0] -= _UNDEFINED_LOSS
    undefined[1:, 0] = np.minimum(undefined[1:, 0], -_UNDEFINED_BREACH)

    def at(u: Floats) -> Floats:
        if u.tobytes() not in seen:
            if len(seen) >= _MOST_EVALUATIONS:
                raise _Spent
            rows = table(u)
            seen[u.tobytes()] = u.copy(), undefined if rows is None else rows
        return seen[u.tobytes()][1]

    def rule(kind: str, which: Flags) -> dict[str, object]:
        return {"type": kind, "fun": lambda u: at(u)[1:][which, 0], "jac": lambda u: at(u)[1:][which, 1:]}

    with suppress(_Spent):
        found = minimize(
            lambda u: _STEEPER * (first[0, 0] - at(u)[0, 0]),
            start[0],
            jac=lambda u: -_STEEPER * at(u)[0, 1:],
            method="SLSQP",
            bounds=np.column_stack([0 * top, top]),
            constraints=[rule(kind, which) for kind, which in (("eq", equal), ("ineq", ~equal)) if which.any()],
            options={"ftol": FEASIBLE, "maxiter": _MOST_ITERATIONS},
        )
        maximum = at(found.x)[0, 0] if found.success and found.nit > 1 else np.inf
    feasible = (point for point in seen.values() if _breach(point[1], equal) <= 10 * _MET)
    best = max(feasible, key=lambda point: point[1][0, 0])
    return best, bool(abs(best[1][0, 0] - maximum) <= _CONVERGED)
