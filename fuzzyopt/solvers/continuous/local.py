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
from fuzzyopt.solvers.checking.divergence import Divergence
from fuzzyopt.solvers.checking.optimality import Optimality
from fuzzyopt.solvers.continuous.corrector import FEW_STEPS, STEPS, Corrector
from fuzzyopt.solvers.continuous.fallback import NEAR, Fallback
from fuzzyopt.solvers.continuous.kkt import Kkt
from fuzzyopt.solvers.continuous.nlp import Nlp
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import PROOF, SMALL

_PATIENCE = 3  # optima of IPOPT that may fail to help the corrector, before it is no longer tried from them
_MOST_VERTICES = 3  # that are visited in turn, each the one that the gradient at the last points to
_OFF_POLE = 1e-8  # how far inside its bounds a point must be able to lie, where a bound guards a pole


class Local:
    def __init__(self, nlp: Nlp, counts: Counter[str], convex: bool, ipopt_only: bool) -> None:
        self.nlp, self.counts, self.convex, self._ipopt_only = nlp, counts, convex, ipopt_only
        self._divergence = Divergence(nlp)

    @property
    def overflowed(self) -> bool:
        """Whether a scenario has failed for that reason."""
        return self._divergence.overflowed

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
    def _fallback(self) -> Fallback:
        checks = self._optimality, self._divergence, self._hopeless
        return Fallback(self.nlp, self.counts, self.convex, self.corrects, lambda: self._corrector, *checks)

    @cached_property
    def _highs(self) -> Highs:
        return Highs(self.nlp)

    @cached_property
    def _tangent(self) -> Highs:
        return Highs(self.nlp, tangent=True)

    @cached_property
    def _optimality(self) -> Optimality:
        return Optimality(self.nlp)

    @cached_property
    def _gradient(self) -> Batched:
        return Batched([self.nlp.x, self.nlp.q], [self.nlp.gradient])

    def solve(
        self, q: Floats, start: Solutions, fallback: bool = True, steps: int = STEPS, far: bool = False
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
                found[rows] = self._optimality.checked(self._highs.solve(*data, way=way, start=start[rows]), *data)
                self.counts["highs"] += len(rows)
                if not len(rows := rows[found.status[rows] == FAILED]):
                    break
            for i in rows:
                found[i] = self._fallback.solve(q[i], lb[i], ub[i], found.x[i, nlp.free])
        else:
            rows = rows[start.solved[rows]]
            if fallback and self.corrects and nlp.linear_rows.any():
                # The corrector cannot tell that a scenario is infeasible, so a linear program is asked early.
                self._correct(found, rows, q, lb, ub, start, FEW_STEPS)
                rows = self._screened(found, rows[~found.solved[rows]], q, lb, ub)
            self._correct(found, rows, q, lb, ub, start, steps, far)
            if fallback:
                self._fall_back(found, q, lb, ub, start)
            if fallback and not self.convex:
                self._no_worse(found, q, lb, ub, start, broken)
        return self._valued(found, q)

    def confirm(self, q: Floats, points: Solutions) -> Solutions:
        """Each point that is the best vertex of its own tangent program, with its multipliers. The others are failed.

        At a degenerate vertex the simplex method finds multipliers where Newton's method cycles.
        """
        (lb, ub, _), x = self.nlp.limits(q), points.x[:, self.nlp.free]
        found = self._tangent.solve(np.hstack([q, x]), lb, ub)
        found.status[~(found.solved & (np.abs(found.x[:, self.nlp.free] - x) <= NEAR).all(axis=1))] = FAILED
        self.counts["highs"] += len(q)
        return self._valued(self._optimality.checked(found, q, lb, ub), q)

    def _valued(self, found: Solutions, q: Floats) -> Solutions:
        nlp = self.nlp
        found.x[:, nlp.program.integer] = q[:, nlp.program.p.numel() :]
        objective = nlp.values.off_poles(found.x[:, nlp.free], q)[:, 0]
        if len(rows := np.flatnonzero(found.solved & ~np.isfinite(objective))):
            point = found.x[rows][:, nlp.free], q[rows]
            objective[rows] = self._divergence.beside_pole(*point)
            lost = np.where(self._divergence.excuses(*point), FAILED, INFEASIBLE)
            found.status[rows] = np.where(np.isnan(objective[rows]), lost, SOLVED)
        found.objective[:] = np.where(found.solved, objective, np.where(found.status == UNBOUNDED, -np.inf, np.nan))
        found.gap[:] = 0.0 if self.convex else np.nan
        return found

    def _no_worse(self, found: Solutions, q: Floats, lb: Floats, ub: Floats, start: Solutions, broken: Flags) -> None:
        """Where a feasible start beats what was reached from it, or refutes infeasibility, look beside the start."""
        nlp, rows = self.nlp, np.flatnonzero(start.solved & ~broken & (found.status != UNBOUNDED))
        x = np.clip(start.x[rows][:, nlp.free], lb[rows], ub[rows])
        before, after = (nlp.values(at, q[rows])[0][:, 0] for at in (x, found.x[rows][:, nlp.free]))
        worse = np.where(found.solved[rows], after > before + PROOF * (SMALL + np.abs(before)), np.isfinite(before))
        x, rows = x[worse], rows[worse]
        feasible = self._optimality.feasible(x, start.multipliers[rows], q[rows], lb[rows], ub[rows])
        for i, point in zip(rows[feasible], x[feasible], strict=True):
            if (beside := self._fallback.near(q[i], lb[i], ub[i], point)).solved[0] or not found.solved[i]:
                found[i] = beside

    def _correct(
        self,
        found: Solutions,
        rows: Ints,
        q: Floats,
        lb: Floats,
        ub: Floats,
        start: Solutions,
        steps: int = STEPS,
        far: bool = False,
    ) -> int:
        if not len(rows) or not self.corrects:
            return 0
        if len(rows) < len(q):
            q, lb, ub, start = q[rows], lb[rows], ub[rows], start[rows]
        found[rows] = corrected = self._optimality.checked(
            self._corrector.solve(q, lb, ub, start, steps, far), q, lb, ub
        )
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
        patience = _PATIENCE
        while len(waiting):
            i, waiting = waiting[0], waiting[1:]
            found[i] = self._fallback.solve(q[i], lb[i], ub[i], start.x[i, nlp.free])
            if found.solved[i] and patience and len(waiting):
                helped = self._correct(found, waiting, q, lb, ub, found[i].repeated(len(q)))
                patience, waiting = patience - (not helped), waiting[~found.solved[waiting]]

    def _from_vertices(self, found: Solutions, rows: Ints, q: Floats, lb: Floats, ub: Floats, start: Solutions) -> None:
        """Go to the vertex that the gradient points to. It is optimal, or else a new start.

        Near the edge of feasibility little more than a vertex is left, and IPOPT has no interior to move in.
        """
        free, vertices = self.nlp.free, start.copy()
        for step in range(_MOST_VERTICES):
            x = vertices.x[rows][:, free]
            slopes = self._gradient(x, q[rows])[0]
            defined: Any = np.isfinite(slopes).all(axis=1)
            vertices[rows] = moved = self._highs.solve(
                q[rows], lb[rows], ub[rows], np.where(defined[:, None], slopes, 0)
            )
            stays = self._optimality.checked(moved.copy(), q[rows], lb[rows], ub[rows]).status != FAILED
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
        inner = [interior(end[rows], lb[rows], ub[rows], _OFF_POLE) for end in (lb, ub)]
        hopeless[rows] = self._highs.solve(q[rows], inner[0], inner[1]).status == INFEASIBLE
        return hopeless
