"""One scenario by IPOPT, where the quicker methods have failed. What it returns is checked, mended, or tried again."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.program import interior
from fuzzyopt.solvers.backends.ipopt import Ipopt
from fuzzyopt.solvers.checking.divergence import Divergence
from fuzzyopt.solvers.checking.optimality import Optimality
from fuzzyopt.solvers.continuous.corrector import FEW_STEPS, Corrector
from fuzzyopt.solvers.continuous.grid import best_on_grid
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import HUGE, IMPROVED, PROOF, SMALL, STATIONARY

NEAR = 1e-5
"""A variable this near to a bound or a vertex, for its size, may be held by it."""
_RADIUS, _MOST_BOXES = 0.05, 6  # of the first trust region, for each variable's size, and how many are tried
_SHRINKING = 100  # of a trust region in which IPOPT gained nothing
_SPREADS = np.geomspace(0.5, 1e6, 48)  # of the random points that are tried where a start has no value
_MOST_SPREAD = 2000  # variables. With more, a random point is no likelier to have a value
# An objective that only flattens meets IPOPT's tolerance somewhere. Newton's steps then show that x goes on growing.
_FAR, _FAR_STEPS, _FAR_GROWTH = 1e4, 40, 30  # an x that is suspect, the steps from it, and the factor that convicts it
_DRIFT, _NO_GAIN = 1.1, 1e-8  # a nearer x is convicted if it grows by this factor for less than this gain
_PLUNGE = 1e-2  # an objective that still gains this much on the way has no limit


@dataclass(frozen=True, eq=False)
class Fallback:
    nlp: Nlp
    counts: Counter[str]
    convex: bool
    corrects: bool
    """Whether the corrector can vouch for an optimum."""
    corrector: Callable[[], Corrector]
    optimality: Optimality
    divergence: Divergence
    hopeless: Callable[[Floats, Floats, Floats], Flags]
    """Where the linear rows cannot be met."""

    @cached_property
    def _ipopt(self) -> Ipopt:
        return Ipopt(self.nlp)

    def _run(self, q: Floats, lb: Floats, ub: Floats, x: Floats, careful: bool) -> Solutions:
        self.counts["ipopt"] += 1
        return self._ipopt.solve(q, lb, ub, x, careful)

    def solve(self, q: Floats, lb: Floats, ub: Floats, guess: Floats) -> Solutions:
        """From the guess, then from the model's own start, then from a random one."""
        nlp = self.nlp
        if (lb == ub).all():
            return self._only_point(q, lb)
        default = nlp.program.start[nlp.free]
        verdicts, tried = [], []
        for attempt, x in enumerate((np.where(np.isfinite(guess), guess, default), default, default * np.nan)):
            x0 = self._defined_start(q, lb, ub, x, attempt)
            found = self._run(q, lb, ub, x0, careful=attempt > 0)
            tried += [x0, found.x[0, nlp.free].copy()]
            if found.solved[0] and self.divergence.is_unbounded(x0, tried[-1], q, lb, ub):
                found.status[0] = UNBOUNDED
            elif found.solved[0] and self._runs_away(found, q, lb, ub):
                return found
            if found.status[0] in (SOLVED, FAILED):
                found = self._finished(found, q, lb, ub)
            if found.status[0] in (SOLVED, UNBOUNDED):
                return found
            if nlp.linear_rows.all() and not attempt and self.hopeless(q[None], lb[None], ub[None])[0]:
                found.status[0] = INFEASIBLE
                return found
            verdicts.append(found.status[0] == INFEASIBLE and not nlp.linear_rows.all())
            if sum(verdicts) > (not self.convex):
                break
        # IPOPT's infeasibility is only local, and a feasible point refutes it.
        if any(verdicts) and (sampled := best_on_grid(nlp, q[None])).solved[0]:
            return self.near(q, lb, ub, sampled.x[0, nlp.free])
        # It stalls well before an overflow that the rows push it towards, so the bounds are tried too.
        tried += [] if any(verdicts) else [np.where(np.abs(end) < HUGE, end, x0) for end in (lb, ub)]
        overflows = self.divergence.excuses(np.array(tried), np.tile(q, (len(tried), 1))).any()
        found.status[0] = INFEASIBLE if any(verdicts) and not overflows else FAILED
        return found

    def near(self, q: Floats, lb: Floats, ub: Floats, x: Floats) -> Solutions:
        """The optimum downhill from a feasible point, by trust regions. Beside a cone's tip a free step flies off."""
        nlp, reach = self.nlp, _RADIUS * (1 + np.abs(x))
        value = nlp.values.one(x, q)[0][0]
        for _ in range(_MOST_BOXES):
            found = self._run(q, np.maximum(x - reach, lb), np.minimum(x + reach, ub), x, careful=True)
            reached = nlp.values.one(found.x[0, nlp.free], q)[0][0] if found.solved[0] else np.nan
            if not reached <= value + PROOF * (SMALL + abs(value)):
                reach /= _SHRINKING
            elif self.optimality.checked(found, q[None], lb[None], ub[None]).solved[0]:
                return found
            else:
                x, value = found.x[0, nlp.free], reached
        return nlp.blank(1)

    def _finished(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> Solutions:
        """IPOPT's last point, sharpened by the corrector, or as it is, or else mended and solved again.

        IPOPT stays a little inside its bounds, and never gets to one at which the slope is infinite.
        """
        nlp, data, checked = self.nlp, (q[None], lb[None], ub[None]), self.optimality.checked
        x, tries = found.x[0, nlp.free], [found.copy()]
        if self.corrects and found.solved[0]:
            tries.insert(0, self.corrector().solve(*data, found, FEW_STEPS))
        passed = [each for each in tries if checked(each, *data).solved[0]]
        # Dependent rows can make IPOPT's multipliers huge. Later starts would inherit them, and converge slowly.
        if found.solved[0] and (np.abs(found.multipliers) > (1 / STATIONARY if passed else 0)).any():
            found.multipliers[:] = 0
            if (again := checked(self.corrector().solve(*data, found), *data)).solved[0]:
                passed.insert(0, again)
        if passed:
            costs = [nlp.values.one(each.x[0, nlp.free], q)[0][0] for each in passed]
            good = costs[-1] + IMPROVED * (SMALL + abs(costs[-1]))
            return next((each for each, cost in zip(passed, costs, strict=True) if cost <= good), passed[-1])
        low, high = (np.abs(x - end) <= NEAR * np.minimum(ub - lb, 1 + np.abs(x)) for end in (lb, ub))
        if (low | high).any() and np.isfinite(x).all():
            held = np.where(high, ub, lb), np.where(low, lb, ub)
            if (low | high).all():
                found = self._only_point(q, held[0])
            else:
                found = self._run(q, *held, np.clip(x, *held), careful=True)
            found.side[0, nlp.free[high]] = 1
            if found.solved[0] and checked(found.copy(), *data).solved[0]:
                return found
            if found.solved[0] and self.corrects:
                return checked(self.corrector().solve(*data, found), *data)
        return tries[-1]

    def _only_point(self, q: Floats, x: Floats) -> Solutions:
        nlp, found = self.nlp, self.nlp.blank(1)
        inside = self.optimality.feasible(x[None], found.multipliers, q[None], x[None], x[None])[0]
        status = SOLVED if inside else FAILED if self.divergence.excuses(x[None], q[None])[0] else INFEASIBLE
        found.status[0], found.x[0, nlp.free], found.side[0, nlp.free] = status, x, -1
        return found

    def _defined_start(self, q: Floats, lb: Floats, ub: Floats, x: Floats, attempt: int) -> Floats:
        """A start inside the bounds at which the model can be evaluated. The last attempt starts at random."""
        random = np.random.default_rng(attempt)
        x0 = interior(x, lb, ub)
        spread = random.normal(size=(len(_SPREADS), len(x0))) * _SPREADS[:, None] if len(x0) < _MOST_SPREAD else 0 * x0
        trials = interior(np.vstack([x0, x0 + spread, x0 + np.abs(spread)])[attempt // 2 :], lb, ub)
        f, g = self.nlp.values(trials, np.tile(q, (len(trials), 1)))
        return np.asarray(trials[np.isfinite(f[:, 0] + g.sum(axis=1)).argmax()])

    def _runs_away(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> bool:
        """Whether the objective only flattens, and keeps falling as x grows. If so, the status says what that means."""
        nlp, x = self.nlp, found.x[0, self.nlp.free]
        endless = (np.where(x > 0, ub, -lb) >= HUGE) & (np.abs(x) > 1)
        far = endless & (np.abs(x) > _FAR)
        if nlp.linear or not (far.any() or (self.corrects and endless.any())):
            return False
        steps = _FAR_STEPS if far.any() else FEW_STEPS
        onward = self.corrector().solve(q[None], lb[None], ub[None], found, steps)
        moved = onward.x[:, nlp.free]
        before, after = nlp.values(np.vstack([x, moved]), np.array([q, q]))[0][:, 0]
        if onward.solved[0] or not after < before:
            return False
        gain = (before - after) / (1 + abs(before))
        feasible = self.optimality.feasible(moved, found.multipliers, q[None], lb[None], ub[None])[0]
        drifts = endless & (moved / x > _DRIFT) & feasible & (gain < _NO_GAIN)
        if away := bool((drifts | (far & (np.abs(moved) > _FAR_GROWTH * np.abs(x)))).any()):
            plunges = feasible and gain > _PLUNGE and not self.divergence.has_floor(q, lb, ub)
            found.status[0] = UNBOUNDED if plunges else FAILED
        return away
