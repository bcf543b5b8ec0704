"""The crisp programs of a compromise among goals: each minimises one blend of the costs, with caps on some of them.

The costs are the goals' scores, and then minus the satisfaction of each soft constraint.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.plans.robust.master import NO_SCENARIO, Master, safe_round
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.spread import Spread
from fuzzyopt.plans.two_stage import LEAST_SIZE
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, Program, pick
from fuzzyopt.results.claims import KIND, Argument, Claim
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import SOLVED, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, PROOF

Aim = Callable[[Builder, ca.SX, Floats], ca.SX]
"""Gives what to minimise, from the costs and their values at the start. It may add variables and rows."""


@dataclass(frozen=True, eq=False)
class Step:
    status: float
    x: Floats
    """The master's variables."""
    costs: Floats
    unique: bool = False
    """Whether no other plan does as well."""
    proved: bool = False
    gap: float = 0.0
    """Above 0 if the time limit stopped the solve."""


def weighted(weights: Floats) -> Aim:
    return lambda _, costs, __: ca.sum1(pick(costs * ca.SX(weights), weights != 0))


class EpsilonConstraint:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.count, staged = problem, problem.goals.numel() + len(problem.tolerances), problem.staged
        self._masters: dict[float, Master] = {}
        self.notes: dict[str, None] = {}
        self.proved = not staged.unguarded.numel() and not staged.compiled.doubted
        """Whether the master leaves out no safe plan, and each plan that it has passed is proved safe."""

    def plan(self, step: Step) -> Floats:
        return step.x[: len(self.problem.staged.recourse)]

    def scores(self, step: Step) -> Floats:
        """The goals' true costs. The program's own are too high where nothing has pressed them down."""
        problem, scores = self.problem, self.problem.goal_scores
        if not problem.criterion or (scores.determined and not scores.coarse):
            return step.costs[: problem.goals.numel()]
        return Spread(problem.source, problem.goals, self.plan(step)).scores(problem.criterion)

    def solve(self, aim: Aim, caps: Floats, start: Step | None = None, share: float = 1.0) -> Step:
        """`share` is its part of the time left. A `start` within the caps is kept unless a plan does better.

        Caps at an earlier optimum leave no room, which a solver may take for none at all, so they are eased a little
        where it must be.
        """
        sizes = np.where(np.isfinite(caps), LEAST_SIZE + np.abs(caps), 0)
        known = start if start and (start.costs <= caps + FEASIBLE * sizes).all() else None
        if not known:
            return self._safely(aim, caps, start, None, share)
        settings = self.problem.staged.settings
        with clock.until(settings.cutoff):
            for slack in () if settings.late else (0, FEASIBLE / 10, IMPROVED / 2):
                if (step := self._safely(aim, caps + slack * sizes, start, known, share)).status in (SOLVED, UNBOUNDED):
                    return step
        return replace(known, proved=False, unique=False, gap=np.inf if settings.late else known.gap)

    def _safely(self, aim: Aim, caps: Floats, start: Step | None, known: Step | None, share: float) -> Step:
        def solve(master: Master) -> tuple[Solver, Solutions]:
            return self._solved(self._program(master.program, aim, caps, start), bool(known), share)

        last = safe_round(self.problem, self._masters, solve)
        base, solver, program = last.master.program, last.solver, last.solver.source
        x, value, gap = last.found.x[0, : len(base.start)], last.found.objective[0], last.found.gap[0]
        if last.status != SOLVED:
            return Step(last.status, x, np.full(self.count, np.nan))
        self.notes |= dict.fromkeys(solver.notes)
        self.proved &= all(score.proved for score in self.problem.scores)
        proved = bool(Claim(KIND[Argument.ONE_PROGRAM], gap - value, -value, True).holds)
        comparable = known and len(known.x) == len(x)
        before = Batched([program.x], [program.objective]).one(program.start)[0][0] if comparable else np.inf
        if known and before <= value:
            x, proved = known.x, proved and value - before <= PROOF * (LEAST_SIZE + abs(value))
        unique = not solver.mixed and not solver.linear and solver.convex and solver.structure.unique
        costs = np.array(ca.Function("costs", [base.x], [base.outputs])(x)).ravel()
        return Step(SOLVED, x, costs, unique, proved, 0.0 if proved or not gap > 0 else float(gap))

    def _program(self, base: Program, aim: Aim, caps: Floats, start: Step | None) -> Program:
        builder, capped, first = Builder(), np.isfinite(caps), base.start.copy()
        if start:  # a master that has grown since has other variables after the plan's
            size = len(first) if len(start.x) == len(first) else len(self.plan(start))
            first[:size] = start.x[:size]
        rows, costs = base.at(builder.variables_of(base, start=first), base.p, "rows", "outputs")
        builder.rows(rows, base.row_low, base.row_high)
        builder.rows(pick(costs, capped), high=caps[capped])
        objective = aim(builder, costs, start.costs if start else np.full(self.count, np.nan))
        return builder.program(objective, has_kinks=base.has_kinks)

    def _solved(self, program: Program, warm: bool, share: float) -> tuple[Solver, Solutions]:
        staged = self.problem.staged
        if (left := staged.settings.deadline - time.time()) < np.inf:
            staged = replace(staged, settings=replace(staged.settings, seconds_per_solve=max(share * left, 0.0)))
        solver = staged.solver(program)
        start = solver.blank(1)
        if warm and start.size == len(program.start) and not np.isnan(program.start).any():
            start.x[0], start.status[0] = program.start, SOLVED
        found = solver.solve(NO_SCENARIO, start, thorough=2)
        doubtful = solver.varied or not (found.solved[0] or warm)
        return solver, solver.globally(NO_SCENARIO, found) if doubtful else found
