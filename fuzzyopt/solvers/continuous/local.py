"""Local optima of an Nlp for a batch of scenarios: HiGHS if it is linear, or else the corrector backed by IPOPT.

Every optimum that leaves this file has passed the check. What fails it is tried in other ways, or is `FAILED`.
"""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import interior
from fuzzyopt.solvers.backends.highs import WAYS, Highs
from fuzzyopt.solvers.backends.ipopt import Ipopt
from fuzzyopt.solvers.checking.divergence import Divergence
from fuzzyopt.solvers.checking.optimality import Optimality
from fuzzyopt.solvers.continuous.corrector import Corrector
from fuzzyopt.solvers.continuous.kkt import Kkt
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import HUGE, IMPROVED, STATIONARY

_NEAR = 1e-5  # a variable this near to a bound, for its size, may be held by it


class Local:
    def __init__(self, nlp: Nlp, counts: Counter[str], convex: bool, ipopt_only: bool) -> None:
        self.nlp, self.counts, self.convex, self._ipopt_only = nlp, counts, convex, ipopt_only
        self._divergence = Divergence(nlp)
        self.overflowed = False
        """Whether a scenario has failed for that reason."""

    @cached_property
    def kkt(self) -> Kkt:
        return Kkt(self.nlp)

    @cached_property
    def corrects(self) -> bool:
        """Without the inertia, only convexity can vouch for the second-order condition."""
        return not (self._ipopt_only or self.nlp.linear) and (self.convex or self.kkt.unrolled)

    @cached_property
    def _corrector(self) -> Corrector:
        return Corrector(self.kkt)

    @cached_property
    def _ipopt(self) -> Ipopt:
        return Ipopt(self.nlp)

    @cached_property
    def _highs(self) -> Highs:
        return Highs(self.nlp)

    @cached_property
    def _tangent(self) -> Highs:
        return Highs(self.nlp, tangent=True)

    @cached_property
    def _optimality(self) -> Optimality:
        return Optimality(self.nlp)

    def _checked(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> Solutions:
        """The same solutions, with those that are no KKT points marked as failed."""
        if len(rows := np.flatnonzero(found.solved)):
            some = rows if len(rows) < len(q) else slice(None)
            point = found.x[some][:, self.nlp.free], found.multipliers[some], q[some], lb[some], ub[some]
            found.status[rows[~self._optimality.holds(*point)]] = FAILED
        return found

    @cached_property
    def _gradient(self) -> Batched:
        return Batched([self.nlp.x, self.nlp.q], [self.nlp.gradient])

    def solve(
        self, q: Floats, start: Solutions, fallback: bool = True, steps: int = 30, far: bool = False
    ) -> Solutions:
        """`start` has a row per scenario: a solved one is corrected, and any other is at most a guess for IPOPT.

        Without `fallback`, what the corrector cannot solve in some `steps` is left as failed. `far` is as for it.
        """
        nlp = self.nlp
        lb, ub, broken = nlp.limits(q)
        found = nlp.blank(len(q))
        found.status[broken] = INFEASIBLE
        rows = np.flatnonzero(~broken)
        if not nlp.n:
            found.status[rows] = SOLVED
            self.counts["evaluation"] += len(rows)
        elif nlp.linear:
            for way in range(len(WAYS)):
                data = q[rows], lb[rows], ub[rows]
                found[rows] = self._checked(self._highs.solve(*data, way=way, start=start[rows]), *data)
                self.counts["highs"] += len(rows)
                if not len(rows := rows[found.status[rows] == FAILED]):
                    break
            for i in rows:
                found[i] = self._by_ipopt(q[i], lb[i], ub[i], found.x[i, nlp.free])
        else:
            rows = rows[start.solved[rows]]
            if fallback and self.corrects and nlp.linear_rows.any():
                # The corrector cannot tell that a scenario is infeasible, so a linear program is asked early.
                self._correct(found, rows, q, lb, ub, start, steps=7)
                rows = self._screened(found, rows[~found.solved[rows]], q, lb, ub)
            self._correct(found, rows, q, lb, ub, start, steps, far)
            if fallback:
                self._fall_back(found, q, lb, ub, start)
        return self._valued(found, q)

    def confirm(self, q: Floats, points: Solutions) -> Solutions:
        """Each point that is the best vertex of its own tangent program, with its multipliers. The others are failed.

        At a degenerate vertex the simplex method finds multipliers where Newton's method cycles.
        """
        (lb, ub, _), x = self.nlp.limits(q), points.x[:, self.nlp.free]
        found = self._tangent.solve(np.hstack([q, x]), lb, ub)
        found.status[~(found.solved & (np.abs(found.x[:, self.nlp.free] - x) <= _NEAR).all(axis=1))] = FAILED
        self.counts["highs"] += len(q)
        return self._valued(self._checked(found, q, lb, ub), q)

    def _valued(self, found: Solutions, q: Floats) -> Solutions:
        nlp = self.nlp
        found.x[:, nlp.program.integer] = q[:, nlp.program.p.numel() :]
        objective = nlp.values.off_poles(found.x[:, nlp.free], q)[:, 0]
        if len(rows := np.flatnonzero(found.solved & ~np.isfinite(objective))):
            found.status[rows] = np.where(self._overflows(found.x[rows][:, nlp.free], q[rows]), FAILED, INFEASIBLE)
        found.objective[:] = np.where(found.solved, objective, np.where(found.status == UNBOUNDED, -np.inf, np.nan))
        found.gap[:] = 0.0 if self.convex else np.nan
        return found

    def _overflows(self, x: Floats, q: Floats) -> Flags:
        """A point at which the program overflows says nothing of feasibility."""
        flags = self._divergence.overflows(x, q)
        self.overflowed |= bool(flags.any())
        return flags

    def _correct(
        self,
        found: Solutions,
        rows: Ints,
        q: Floats,
        lb: Floats,
        ub: Floats,
        start: Solutions,
        steps: int = 30,
        far: bool = False,
    ) -> int:
        if not len(rows) or not self.corrects:
            return 0
        if len(rows) < len(q):
            q, lb, ub, start = q[rows], lb[rows], ub[rows], start[rows]
        found[rows] = corrected = self._checked(self._corrector.solve(q, lb, ub, start, steps, far), q, lb, ub)
        self.counts["corrector"] += (count := int(corrected.solved.sum()))
        return count

    def _fall_back(self, found: Solutions, q: Floats, lb: Floats, ub: Floats, start: Solutions) -> None:
        """Give IPOPT what is left, one at a time. Each of its optima is a new start for the corrector on the rest."""
        nlp = self.nlp
        waiting = np.flatnonzero(found.status == FAILED)
        if len(waiting) and nlp.linear_rows.any() and (len(waiting) > 1 or start.solved.any()):
            waiting = self._screened(found, waiting, q, lb, ub)
        warm = waiting[start.solved[waiting]]
        if len(warm) and self.corrects and self.convex and nlp.m and nlp.linear_rows.all():
            self._from_vertices(found, warm, q, lb, ub, start)
            waiting = waiting[found.status[waiting] == FAILED]
        patience = 3
        while len(waiting):
            i, waiting = waiting[0], waiting[1:]
            found[i] = self._by_ipopt(q[i], lb[i], ub[i], start.x[i, nlp.free])
            if found.solved[i] and patience and len(waiting):
                helped = self._correct(found, waiting, q, lb, ub, found[i].repeated(len(q)))
                patience, waiting = patience - (not helped), waiting[~found.solved[waiting]]

    def _from_vertices(self, found: Solutions, rows: Ints, q: Floats, lb: Floats, ub: Floats, start: Solutions) -> None:
        """Go to the vertex that the gradient points to. It is optimal, or else a new start.

        Near the edge of feasibility little more than a vertex is left, and IPOPT has no interior to move in.
        """
        free, vertices = self.nlp.free, start.copy()
        for step in range(3):
            x = vertices.x[rows][:, free]
            slopes = self._gradient(x, q[rows])[0]
            defined: Any = np.isfinite(slopes).all(axis=1)
            vertices[rows] = moved = self._highs.solve(
                q[rows], lb[rows], ub[rows], np.where(defined[:, None], slopes, 0)
            )
            stays = self._checked(moved.copy(), q[rows], lb[rows], ub[rows]).status != FAILED
            stays &= moved.status != UNBOUNDED
            found[rows[stays]] = moved[stays]
            self.counts["highs"] += int(stays.sum())
            rows = rows[moved.solved & ~stays]
            if step:
                self._correct(found, rows, q, lb, ub, vertices)
                rows = rows[~found.solved[rows]]

    def _screened(self, found: Solutions, rows: Ints, q: Floats, lb: Floats, ub: Floats) -> Ints:
        """Mark the hopeless rows as infeasible, and return the others."""
        if not len(rows):
            return rows
        hopeless = self._hopeless(q[rows], lb[rows], ub[rows])
        found.status[rows[hopeless]] = INFEASIBLE
        return rows[~hopeless]

    def _hopeless(self, q: Floats, lb: Floats, ub: Floats) -> Flags:
        """Where the linear rows cannot be met, or only on a pole of the objective."""
        nlp, found = self.nlp, self._highs.solve(q, lb, ub)
        hopeless = found.status == INFEASIBLE
        rows = np.flatnonzero(found.solved & np.isnan(nlp.values.off_poles(found.x[:, nlp.free], q)[:, 0]))
        inner = [interior(end[rows], lb[rows], ub[rows], 1e-8) for end in (lb, ub)]
        hopeless[rows] = self._highs.solve(q[rows], inner[0], inner[1]).status == INFEASIBLE
        return hopeless

    def _by_ipopt(self, q: Floats, lb: Floats, ub: Floats, guess: Floats) -> Solutions:
        nlp = self.nlp
        if (lb == ub).all():
            return self._only_point(q, lb)
        default = nlp.program.start[nlp.free]
        verdicts, tried = [], []
        for attempt, x in enumerate((np.where(np.isfinite(guess), guess, default), default, default * np.nan)):
            x0 = self._defined_start(q, lb, ub, x, attempt)
            self.counts["ipopt"] += 1
            found = self._ipopt.solve(q, lb, ub, x0, careful=attempt > 0)
            tried += [x0, found.x[0, nlp.free].copy()]
            if found.solved[0] and self._divergence.is_unbounded(x0, tried[-1], q, lb, ub):
                found.status[0] = UNBOUNDED
            elif found.solved[0] and self._runs_away(found, q, lb, ub):
                return found
            if found.status[0] in (SOLVED, FAILED):
                found = self._finished(found, q, lb, ub)
            if found.status[0] in (SOLVED, UNBOUNDED):
                return found
            if nlp.linear_rows.all() and not attempt and self._hopeless(q[None], lb[None], ub[None])[0]:
                found.status[0] = INFEASIBLE
                return found
            verdicts.append(found.status[0] == INFEASIBLE and not nlp.linear_rows.all())
            if sum(verdicts) > (not self.convex):
                break
        overflows = self._overflows(np.array(tried), np.tile(q, (len(tried), 1))).any()
        found.status[0] = INFEASIBLE if any(verdicts) and not overflows else FAILED
        return found

    def _finished(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> Solutions:
        """IPOPT's last point, sharpened by the corrector, or as it is, or else mended and solved again.

        IPOPT stays a little inside its bounds, and never gets to one at which the slope is infinite.
        """
        nlp, data = self.nlp, (q[None], lb[None], ub[None])
        x, tries = found.x[0, nlp.free], [found.copy()]
        if self.corrects and found.solved[0]:
            tries.insert(0, self._corrector.solve(*data, found, steps=8))
        passed = [each for each in tries if self._checked(each, *data).solved[0]]
        # Dependent rows can make IPOPT's multipliers huge. Later starts would inherit them, and converge slowly.
        if found.solved[0] and (np.abs(found.multipliers) > (1 / STATIONARY if passed else 0)).any():
            found.multipliers[:] = 0
            if (again := self._checked(self._corrector.solve(*data, found), *data)).solved[0]:
                passed.insert(0, again)
        if passed:
            costs = [nlp.values.one(each.x[0, nlp.free], q)[0][0] for each in passed]
            good = costs[-1] + IMPROVED * (1e-3 + abs(costs[-1]))
            return next((each for each, cost in zip(passed, costs, strict=True) if cost <= good), passed[-1])
        low, high = (np.abs(x - end) <= _NEAR * np.minimum(ub - lb, 1 + np.abs(x)) for end in (lb, ub))
        if (low | high).any() and np.isfinite(x).all():
            held = np.where(high, ub, lb), np.where(low, lb, ub)
            if (low | high).all():
                found = self._only_point(q, held[0])
            else:
                self.counts["ipopt"] += 1
                found = self._ipopt.solve(q, *held, np.clip(x, *held), careful=True)
            found.side[0, nlp.free[high]] = 1
            if found.solved[0] and self._checked(found.copy(), *data).solved[0]:
                return found
            if found.solved[0] and self.corrects:
                return self._checked(self._corrector.solve(*data, found), *data)
        return tries[-1]

    def _only_point(self, q: Floats, x: Floats) -> Solutions:
        nlp, found = self.nlp, self.nlp.blank(1)
        inside = self._optimality.feasible(x[None], found.multipliers, q[None], x[None], x[None])[0]
        status = SOLVED if inside else FAILED if self._overflows(x[None], q[None])[0] else INFEASIBLE
        found.status[0], found.x[0, nlp.free], found.side[0, nlp.free] = status, x, -1
        return found

    def _defined_start(self, q: Floats, lb: Floats, ub: Floats, x: Floats, attempt: int) -> Floats:
        """A start inside the bounds at which the model can be evaluated. The last attempt starts at random."""
        random = np.random.default_rng(attempt)
        x0 = interior(x, lb, ub)
        spread = random.normal(size=(48, len(x0))) * np.geomspace(0.5, 1e6, 48)[:, None] if len(x0) < 2000 else 0 * x0
        trials = interior(np.vstack([x0, x0 + spread, x0 + np.abs(spread)])[attempt // 2 :], lb, ub)
        f, g = self.nlp.values(trials, np.tile(q, (len(trials), 1)))
        return np.asarray(trials[np.isfinite(f[:, 0] + g.sum(axis=1)).argmax()])

    def _runs_away(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> bool:
        """Whether the objective only flattens, and keeps falling as x grows. If so, the status says what that means."""
        x = found.x[0, self.nlp.free]
        endless = (np.where(x > 0, ub, -lb) >= HUGE) & (np.abs(x) > 1)
        far = endless & (np.abs(x) > 1e4)
        if self.nlp.linear or not (far.any() or (self.corrects and endless.any())):
            return False
        onward = self._corrector.solve(q[None], lb[None], ub[None], found, steps=40 if far.any() else 8)
        moved = onward.x[:, self.nlp.free]
        before, after = self.nlp.values(np.vstack([x, moved]), np.array([q, q]))[0][:, 0]
        if onward.solved[0] or not after < before:
            return False
        feasible = self._optimality.feasible(moved, found.multipliers, q[None], lb[None], ub[None])[0]
        drifts = endless & (moved / x > 1.1) & feasible & (before - after < 1e-8 * (1 + abs(before)))
        if away := bool((drifts | (far & (np.abs(moved) > 30 * np.abs(x)))).any()):
            plunges = feasible and before - after > 1e-2 * (1 + abs(before))
            found.status[0] = UNBOUNDED if plunges and not self._divergence.has_floor(q, lb, ub) else FAILED
        return away
