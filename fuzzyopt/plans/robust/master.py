"""The master, a crisp program that stands for a problem on finitely many levels and scenarios, and the loop that
alternates it with separation. Each scenario has its own copy of the recourse."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.errors import SolverError
from fuzzyopt.plans.criteria import BEST, WORST
from fuzzyopt.plans.robust.counterpart import Scenario
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.program.program import Builder, column, interleave, pick
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, UNBOUNDED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_REACH = 1e7  # of the plan, in a master that lacks the scenarios which would bound it
_MOST_ROUNDS = 400  # for one safe plan
_FEW_LEVELS = 4  # with more, an integer master holds the best values of coupled parameters where they were found
NO_SCENARIO = np.zeros((1, 0))


@dataclass
class ScenarioSet:
    """The levels and scenarios gathered so far for the cost and the recourse. Each is a place in its cut."""

    start: Floats
    """The last plan."""
    weights: dict[float, float] = field(default_factory=dict)
    worst: dict[float, list[Floats]] = field(default_factory=dict)
    best: dict[float, Floats] = field(default_factory=dict)
    hard: list[Floats] = field(default_factory=list)
    """Scenarios of the safe cut in which the recourse must exist."""
    parts: dict[float, list[tuple[float, Floats]]] = field(default_factory=dict)
    """Where a level stands for several points: the share of each, and its level for every parameter."""
    floor: float = 0.0
    """The worst end is taken at no lower level than this."""
    bounding: bool = False
    """Whether the master's optimum is to bound every plan's score, so that no best end may be held."""


class _Builder(Builder):
    def __init__(self) -> None:
        super().__init__()
        self.origins = [np.zeros(0, dtype=int)]

    def rows(self, body: ca.SX, low: Any = -np.inf, high: Any = np.inf, origins: Any = -1) -> None:
        super().rows(body, low, high)
        self.origins.append(np.broadcast_to(origins, body.numel()))


class Master:
    """Its variables begin with the plan's.

    Its outputs are the cost's ends times their lean, by level and then side; the goals; and minus the satisfactions.
    Where the soft constraints give way together, their satisfaction is its parameter, and it minimises the one goal.
    """

    def __init__(self, problem: Problem, known: ScenarioSet, integers: bool = True, reach: float = np.inf) -> None:
        """Without `integers`, those of the last plan are kept. No variable of the plan goes beyond ±`reach`."""
        staged, cuts = problem.staged, problem.staged.uncertainty
        self._problem, self._known, self._start, self._builder = problem, known, known.start, _Builder()
        program, planned, builder = staged.program, ~staged.recourse, self._builder
        held = program.integer[planned] & (not integers)
        low = np.maximum(program.x_low[planned], np.minimum(-reach, program.x_high[planned]))
        high = np.minimum(program.x_high[planned], np.maximum(reach, low))
        self._free, self.whole = ~held, not held.any() and reach == np.inf
        numbers = (array[~held] for array in (low, high, known.start, program.integer[planned]))
        self._x = x = interleave(held, ca.SX(known.start[held]), builder.variables(int((~held).sum()), *numbers))

        (factors, owners), crisp = problem.coefficients, problem.crisp
        at_centre = ca.Function("crisp", [staged.plan, program.p], [pick(program.rows, crisp), factors])
        rows, factors = (column([part]) for part in at_centre(x, cuts.centre))
        builder.rows(rows, program.row_low[crisp], program.row_high[crisp], np.flatnonzero(crisp))
        builder.rows(factors, 0, 0, owners)
        alpha, self._rooms = ca.SX.sym("alpha", int(problem.together)), []
        satisfactions = alpha if problem.together else builder.variables(len(problem.tolerances), 0, 1)
        for score, origins in problem.constraints:
            eased = 1 - pick(column([1, satisfactions]), np.append(problem.soft, -1)[origins] + 1)
            give = column([eased * ca.SX(np.append(problem.give, 0)[origins])])
            excess, room = score.at(builder, x, give)
            builder.rows(excess - give, high=0, origins=origins)
            self._rooms.append(room)
        goals, room = problem.goal_scores.at(builder, x)
        self._rooms.append(room)
        for place in known.hard:
            self._cost(cuts.scenario(place, problem.safe))

        objective, ends = goals if problem.together else ca.SX(0), []
        for level, weight in known.weights.items():
            assert problem.criterion
            for side in problem.criterion.sides:
                term, end = (problem.criterion.lean[side] * part for part in self._end(level, side))
                objective += weight * term
                ends.append(end)
        outputs = column([*ends, goals, -satisfactions])
        self.program = builder.program(objective, alpha, outputs, has_kinks=program.has_kinks)
        self.origins: Ints = np.concatenate(builder.origins)
        """The model's row that each row comes from, or −1."""

    @cached_property
    def solver(self) -> Solver:
        problem = self._problem
        if problem.together:
            return Solver(self.program, np.zeros(1), np.ones(1), problem.staged.settings, counts=problem.staged.counts)
        return problem.staged.solver(self.program, problem.convexity if problem.criterion else None)

    def plan(self, x: Floats) -> Floats:
        plan = self._start.copy()
        plan[self._free] = x[: self._free.sum()]
        return plan

    def separate(self, x: Floats, p: Floats = NO_SCENARIO) -> bool:
        """Whether a solution breaks a robust constraint, or understates a goal. The next master then knows better."""
        program = self.program
        rooms = ca.Function("rooms", [program.x, program.p], self._rooms).call([x[: len(program.start)], p.ravel()])
        pairs = zip(self._problem.scores, rooms, strict=True)
        return sum(score.separate(self.plan(x), np.array(room).ravel()) for score, room in pairs) > 0

    def _cost(self, p: Floats | ca.SX) -> ca.SX:
        problem, staged = self._problem, self._problem.staged
        x = interleave(staged.recourse, self._builder.variables_of(staged.program, staged.recourse), self._x)
        cost, rows = problem.copy(x, p)
        self._builder.rows(
            column([rows]), problem.second.row_low, problem.second.row_high, np.flatnonzero(staged.adaptive)
        )
        return ca.densify(cost)

    def _cuts(self, level: float, side: int) -> list[tuple[float, UncertaintySet, float]]:
        """Those that a level stands for, with their shares."""
        cuts, floor = self._problem.staged.uncertainty, self._known.floor * (side == WORST)
        if level not in self._known.parts:
            return [(1.0, cuts, max(level, floor))]
        parts: list[tuple[float, UncertaintySet, float]] = []
        for share, levels in self._known.parts[level]:
            distinct, index = np.unique(np.broadcast_to(np.maximum(levels, floor), len(cuts)), return_inverse=True)
            ends = (end[index, np.arange(len(cuts))] for end in cuts.bounds(distinct))
            parts.append((share, cuts, distinct[0]) if len(distinct) == 1 else (share, cuts.frozen(*ends), 0))
        return parts

    def _end(self, level: float, side: int) -> tuple[ca.SX, ca.SX]:
        """An end's term in the objective, and its value. They differ by what the other end cancels."""
        problem, known, builder, parts = self._problem, self._known, self._builder, self._cuts(level, side)

        def copy(_: Ints, scenario: Scenario) -> ca.SX:
            return sum(share * self._cost(scenario(cuts, at)) for share, cuts, at in parts)

        places = known.worst.get(level, []) if side == WORST else [known.best[level]] if level in known.best else []
        low, high = problem.staged.uncertainty.bounds(level)
        cost, uncertainty = problem.cost[side], problem.staged.uncertainty
        branches = uncertainty.coupled if problem.staged.program.integer.any() else ~uncertainty.convex
        coarse = known.bounding or len(known.weights) <= _FEW_LEVELS
        free = problem.smooth and (coarse or not (problem.searched & branches).any())
        term = cost.end(builder, side, copy, [(0, place) for place in places], high > low, free)
        if not cost.factors.nnz():
            return term, term
        coupled, corner = uncertainty.coupled, (1 + np.nan_to_num(problem.worse)) / 2
        end = term + SIGN[side] * ca.fabs(cost.factors_at(self._x, uncertainty.centre)) @ ca.DM(
            ~coupled * (high - low) / 2
        )
        if problem.criterion and side == WORST:
            optimism, apart = problem.criterion.optimism, problem.cost[BEST].open
            left = np.where(apart, 1.0, (1 - 2 * optimism) / (1 - optimism))
            for which, own in ((~coupled, self._cuts(level, BEST)), (coupled, parts)):
                weights = ca.sparsify(ca.diag(ca.DM(left * which)))
                for share, cuts, at in own if weights.nnz() else ():
                    loss = share * cuts.support(builder, cost.factors_at(self._x, cuts.at(corner, at)) @ weights, at)
                    term, end = term + loss, end + loss * float(which is coupled)
        return term, end


class Round(NamedTuple):
    status: float
    master: Master
    solver: Solver
    found: Solutions
    grown: bool
    """Whether separation has added something."""
    boxed: bool


def rounds(
    solve: Callable[[float], tuple[Master, Solver, Solutions]],
    separate: Callable[[Master, Solutions], bool],
    partial: bool,
    most: int,
) -> Iterator[Round]:
    """The cutting-set method (Mutapcic and Boyd): solve a master, examine its plan on the whole cuts, and go again.

    A `partial` master may be unbounded where the problem is not, so it is then solved within a reach.
    """
    for _ in range(most):
        clock.tick()
        for reach in (np.inf, _REACH):
            master, solver, found = solve(reach)
            if found.solved[0] or found.status[0] == INFEASIBLE or not partial:
                break
        status, boxed, grown = found.status[0], reach < np.inf, bool(found.solved[0]) and separate(master, found)
        if boxed and not grown:
            status = UNBOUNDED if found.solved[0] else FAILED if status == INFEASIBLE else status
        yield Round(status, master, solver, found, grown, boxed)


def safe_round(
    problem: Problem,
    masters: dict[float, Master],
    solve: Callable[[Master], tuple[Solver, Solutions]],
    p: Floats = NO_SCENARIO,
) -> Round:
    """The first round that adds nothing, for a problem without recourse. `masters` are kept until they are outgrown."""

    def solved(reach: float) -> tuple[Master, Solver, Solutions]:
        if reach not in masters:
            masters[reach] = Master(problem, ScenarioSet(problem.staged.program.start), reach=reach)
        return masters[reach], *solve(masters[reach])

    for last in rounds(solved, lambda master, found: master.separate(found.x[0], p), problem.partial, _MOST_ROUNDS):
        if not last.grown:
            return last
        masters.clear()
    raise SolverError(
        "No plan was found that holds in every scenario. Give the variables bounds, above all signs, so that the worst "
        "scenarios can be told in advance."
    )
