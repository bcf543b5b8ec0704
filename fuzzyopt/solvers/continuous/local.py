"""Local optima of an Nlp for a batch of scenarios: HiGHS if it is linear, or else the corrector backed by IPOPT."""

from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.solvers.backends.highs import Highs
from fuzzyopt.solvers.backends.ipopt import Ipopt
from fuzzyopt.solvers.continuous.corrector import Corrector
from fuzzyopt.solvers.continuous.kkt import Kkt
from fuzzyopt.solvers.continuous.nlp import Nlp, interior
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions


class Local:
    def __init__(self, nlp: Nlp, counts: Counter[str], convex: bool, ipopt_only: bool) -> None:
        self.nlp, self.counts, self.convex, self._ipopt_only = nlp, counts, convex, ipopt_only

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
    def _gradient(self) -> Batched:
        return Batched([self.nlp.x, self.nlp.q], [self.nlp.gradient])

    def solve(self, q: Floats, start: Solutions, fallback: bool = True) -> Solutions:
        """`start` has a row per scenario: a solved one is corrected, and any other is at most a guess for IPOPT.

        Without `fallback`, what the corrector cannot solve is left as failed.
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
            found[rows] = self._highs.solve(q[rows], lb[rows], ub[rows])
            self.counts["highs"] += len(rows)
        else:
            rows = rows[start.solved[rows]]
            if fallback and self.corrects and nlp.linear_rows.any():
                # The corrector cannot tell that a scenario is infeasible, so a linear program is asked early.
                self._correct(found, rows, q, lb, ub, start, steps=7)
                rows = self._screened(found, rows[~found.solved[rows]], q, lb, ub)
            self._correct(found, rows, q, lb, ub, start)
            if fallback:
                self._fall_back(found, q, lb, ub, start)
        found.x[:, nlp.program.integer] = q[:, nlp.program.p.numel() :]
        objective = nlp.values.off_poles(found.x[:, nlp.free], q)[:, 0]
        found.status[found.solved & ~np.isfinite(objective)] = INFEASIBLE
        found.objective[:] = np.where(found.solved, objective, np.where(found.status == UNBOUNDED, -np.inf, np.nan))
        found.gap[:] = 0.0 if self.convex else np.nan
        return found

    def _correct(
        self, found: Solutions, rows: Ints, q: Floats, lb: Floats, ub: Floats, start: Solutions, steps: int = 30
    ) -> int:
        if not len(rows) or not self.corrects:
            return 0
        if len(rows) < len(q):
            q, lb, ub, start = q[rows], lb[rows], ub[rows], start[rows]
        found[rows] = corrected = self._corrector.solve(q, lb, ub, start, steps)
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
                helped = self._correct(found, waiting, q, lb, ub, found[np.full(len(q), i)])
                patience, waiting = patience - (not helped), waiting[~found.solved[waiting]]

    def _from_vertices(self, found: Solutions, rows: Ints, q: Floats, lb: Floats, ub: Floats, start: Solutions) -> None:
        """Go to the vertex that the gradient points to. It is optimal if it points to itself, or else a new start.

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
            stays = (np.abs(moved.x[:, free] - x) <= 1e-8 * np.abs(x).max(axis=1, keepdims=True)).all(axis=1)
            stays = (stays & defined & moved.solved) | (moved.status == INFEASIBLE)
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
        hopeless[rows] = self._highs.solve(q[rows], *inner).status == INFEASIBLE
        return hopeless

    def _by_ipopt(self, q: Floats, lb: Floats, ub: Floats, guess: Floats) -> Solutions:
        nlp = self.nlp
        if (lb == ub).all():
            return self._only_point(q, lb)
        default = nlp.program.start[nlp.free]
        verdicts = []
        for attempt, x in enumerate((np.where(np.isfinite(guess), guess, default), default, default * np.nan)):
            x0 = self._defined_start(q, lb, ub, x, attempt)
            self.counts["ipopt"] += 1
            found = self._ipopt.solve(q, lb, ub, x0, careful=attempt > 0)
            if found.status[0] in (SOLVED, UNBOUNDED):
                return self._polish(found, q, lb, ub) if found.solved[0] else found
            if nlp.linear_rows.all() and not attempt and self._hopeless(q[None], lb[None], ub[None])[0]:
                found.status[0] = INFEASIBLE
                return found
            verdicts.append(found.status[0] == INFEASIBLE and not nlp.linear_rows.all())
            if sum(verdicts) > (not self.convex):
                break
        found.status[0] = INFEASIBLE if any(verdicts) else FAILED
        return found

    def _only_point(self, q: Floats, x: Floats) -> Solutions:
        nlp, found = self.nlp, self.nlp.blank(1)
        g = nlp.values.one(x, q)[1]
        inside = (np.maximum(g - nlp.high, nlp.low - g) <= 1e-9 * (1 + np.abs(g))).all()
        found.status[0], found.x[0, nlp.free], found.side[0, nlp.free] = SOLVED if inside else INFEASIBLE, x, -1
        return found

    def _defined_start(self, q: Floats, lb: Floats, ub: Floats, x: Floats, attempt: int) -> Floats:
        """A start inside the bounds at which the model can be evaluated. The last attempt starts at random."""
        random = np.random.default_rng(attempt)
        x0 = interior(x, lb, ub)
        spread = random.normal(size=(48, len(x0))) * np.geomspace(0.5, 1e6, 48)[:, None] if len(x0) < 2000 else 0 * x0
        trials = interior(np.vstack([x0, x0 + spread, x0 + np.abs(spread)])[attempt // 2 :], lb, ub)
        f, g = self.nlp.values(trials, np.tile(q, (len(trials), 1)))
        return np.asarray(trials[np.isfinite(f[:, 0] + g.sum(axis=1)).argmax()])

    def _polish(self, found: Solutions, q: Floats, lb: Floats, ub: Floats) -> Solutions:
        """Sharpen IPOPT's answer, which stays a little inside its bounds, and unmask one that is only far away."""
        x = found.x[0, self.nlp.free]
        endless = np.where(x > 0, ub, -lb) > 1e29
        far = (np.abs(x) > 1e4) & endless
        if not self.corrects and not far.any():
            return found
        polished = self._corrector.solve(q[None], lb[None], ub[None], found, steps=40 if far.any() else 8)
        moved = polished.x[0, self.nlp.free]
        objectives, rows = self.nlp.values(np.array([x, moved]), np.array([q, q]))
        before, after = objectives[:, 0]
        if polished.solved[0]:
            return polished if self.corrects and after <= before + 1e-7 * (1e-3 + abs(before)) else found
        feasible = (np.maximum(rows[1] - self.nlp.high, self.nlp.low - rows[1]) <= 1e-8 * (1 + np.abs(rows[1]))).all()
        drifts = endless & (np.abs(x) > 1) & (moved / x > 1.1) & feasible & (before - after < 1e-8 * (1 + abs(before)))
        if after < before and (drifts | (far & (np.abs(moved) > 30 * np.abs(x)))).any():
            # The objective flattens but keeps falling as x grows, so there is no optimum.
            found.status[0] = UNBOUNDED if before - after > 1e-2 * (1 + abs(before)) else FAILED
        return found
