"""The crisp programs of a compromise among goals: each minimises one blend of the costs, with caps on some of them.

The costs are the goals' scores, and then minus the satisfaction of each soft constraint.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.plans.multiobjective.master import StandIn
from fuzzyopt.plans.rewriting import Rewriting
from fuzzyopt.plans.robust.cutting_set import NO_SCENARIO, REACH
from fuzzyopt.plans.spread import Spread
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, Program, column, pick
from fuzzyopt.results.claims import KIND, Argument, Claim
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, IMPROVED

Aim = Callable[[Builder, ca.SX, Floats], ca.SX]
"""Gives what to minimise, from the costs and their values at the start. It may add variables and rows."""


@dataclass(frozen=True, eq=False)
class Step:
    status: float
    x: Floats
    """The stand-in's variables."""
    costs: Floats
    unique: bool = False
    """Whether no other plan does as well."""
    proved: bool = False
    gap: float = 0.0
    """Above 0 if the time limit stopped the solve."""


def weighted(weights: Floats) -> Aim:
    return lambda _, costs, __: ca.sum1(pick(costs * ca.SX(weights), weights != 0))


class Stages:
    def __init__(self, rewriting: Rewriting) -> None:
        self.rewriting, self.stand_in, result = rewriting, StandIn(rewriting), rewriting.result
        x = result.staged.program.x
        self._costs = ca.Function("costs", [x], [column([result.goals, -pick(x, result.satisfactions)])])
        self.count = self._costs.numel_out(0)
        self.notes: dict[str, None] = {}

    def plan(self, step: Step) -> Floats:
        return step.x[: self.stand_in.size]

    def _values(self, x: Floats) -> Floats:
        return np.array(self._costs(x[: self.stand_in.size])).ravel()

    def scores(self, step: Step) -> Floats:
        """The goals' true costs. The program's own are too high where nothing has pressed them down."""
        rewriting, goals = self.rewriting, self.rewriting.goals
        if rewriting.pinned is not None or (rewriting.result.scores.determined and not rewriting.coarse):
            return step.costs[: goals.numel()]
        return Spread(rewriting.staged, goals, rewriting.own(step.x)).scores(rewriting.criterion)

    def solve(self, aim: Aim, caps: Floats, start: Step | None = None, share: float = 1.0) -> Step:
        """`share` is its part of the time left. A `start` within the caps is kept unless a plan does better.

        Caps at an earlier optimum leave no room, which a solver may take for none at all, so they are eased a little
        where it must be.
        """
        sizes = np.where(np.isfinite(caps), 1e-3 + np.abs(caps), 0)
        known = start if start and (start.costs <= caps + FEASIBLE * sizes).all() else None
        if not known:
            return self._safely(aim, caps, start, None, share)
        settings = self.rewriting.staged.settings
        with clock.until(settings.cutoff):
            for slack in () if settings.late else (0, FEASIBLE / 10, IMPROVED / 2):
                if (step := self._safely(aim, caps + slack * sizes, start, known, share)).status in (SOLVED, UNBOUNDED):
                    return step
        return replace(known, proved=False, unique=False, gap=np.inf if settings.late else known.gap)

    def _safely(self, aim: Aim, caps: Floats, start: Step | None, known: Step | None, share: float) -> Step:
        """With few scenarios the program may be unbounded where the model is not, so it is then boxed in."""
        stand_in, reach = self.stand_in, np.inf
        while True:
            program = self._program(stand_in.program(reach), aim, caps, start)
            solver, found = self._solved(program, bool(known), share)
            x = found.x[0, : len(stand_in.program(reach).start)]
            if not found.solved[0] and found.status[0] != INFEASIBLE and stand_in.partial and reach == np.inf:
                reach = REACH
            elif not found.solved[0]:
                return Step(found.status[0], x, np.full(self.count, np.nan))
            elif not stand_in.passes(x[: stand_in.size]):
                reach = np.inf
            elif reach < np.inf:
                return Step(UNBOUNDED, x, np.full(self.count, np.nan))
            else:
                break
        self.notes |= dict.fromkeys(solver.notes)
        value, gap = found.objective[0], found.gap[0]
        proved = bool(Claim(KIND[Argument.ONE_PROGRAM], gap - value, -value, True).holds)
        before = Batched([program.x], [program.objective]).one(program.start)[0][0] if known else np.inf
        if known and before <= value:
            x, proved = known.x, proved and value - before <= 10 * IMPROVED * (1e-3 + abs(value))
        unique = not solver.mixed and not solver.linear and solver.convex and solver.structure.unique
        return Step(SOLVED, x, self._values(x), unique, proved, 0.0 if proved or not gap > 0 else float(gap))

    def _program(self, base: Program, aim: Aim, caps: Floats, start: Step | None) -> Program:
        builder, capped = Builder(), np.isfinite(caps)
        x = builder.variables_of(base, start=start.x if start else None)
        builder.rows(base.at(x, base.p, "rows")[0], base.row_low, base.row_high)
        costs = column([self._costs(pick(x, np.arange(self.stand_in.size)))])
        builder.rows(pick(costs, capped), high=caps[capped])
        objective = aim(builder, costs, start.costs if start else np.full(self.count, np.nan))
        return builder.program(objective, has_kinks=base.has_kinks)

    def _solved(self, program: Program, warm: bool, share: float) -> tuple[Solver, Solutions]:
        staged = self.stand_in.problem.staged
        if (left := staged.settings.deadline - time.time()) < np.inf:
            staged = replace(staged, settings=replace(staged.settings, seconds_per_solve=max(share * left, 0.0)))
        solver = staged.solver(program)
        start = solver.blank(1)
        if warm and start.size == len(program.start):
            start.x[0], start.status[0] = program.start, SOLVED
        found = solver.solve(NO_SCENARIO, start, thorough=2)
        doubtful = solver.varied or not (found.solved[0] or warm)
        return solver, solver.globally(NO_SCENARIO, found) if doubtful else found
