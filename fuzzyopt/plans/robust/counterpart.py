"""The crisp program that stands for a decision problem, given a finite set of levels and scenarios.

The worst end of a cut is at least the cost in each scenario found so far. The best end is a minimum, so its scenario
joins the variables. Both shrink to a corner in every parameter whose direction is known. Each scenario has its own
copy of the recourse.
"""

from dataclasses import dataclass, field
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.proofs.joint import worsening
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.robust_constraints import Margins, excesses, jumps_in_p
from fuzzyopt.plans.two_stage import TwoStage, scenario, with_rows
from fuzzyopt.program.program import Builder, Program, column, depends, interleave, pick
from fuzzyopt.program.structure import Structure, jacobian
from fuzzyopt.solvers.solver import Solver

_LARGE = 20_000  # operations in one copy of the cost


class Problem:
    """What stays the same while the counterpart grows."""

    def __init__(self, staged: TwoStage, safe: float, criterion: Criterion | None, signs: ca.SX | None = None) -> None:
        """The rows hold on the cut at `safe`, and `signs` are not negative on any cut that the criterion counts.

        Without a criterion, any safe plan will do.
        """
        self.staged, self.safe, self.criterion = staged, safe, criterion
        self.lowest = 0.0 if criterion is None else criterion.level * staged.box.height
        self.signs = column([]) if signs is None else signs
        self.crisp = ~staged.uncertain(safe) & ~staged.adaptive
        excess, self.origins = excesses(staged.program, ~self.crisp & ~staged.adaptive)
        self.rows, self.domain = Margins(staged, excess), Margins(staged, -self.signs)
        self.second = with_rows(staged.program, staged.adaptive)
        self.copy = ca.Function("copy", [self.second.x, self.second.p], [self.second.objective, self.second.rows])

    @cached_property
    def cost_structure(self) -> Structure:
        """Under the rows that hold in every scenario that the criterion counts."""
        staged = self.staged
        if self.safe == self.lowest == 0 and not self.signs.numel():
            return staged.structure
        held = staged.adaptive | ~staged.uncertain(self.lowest) | (self.safe <= self.lowest)
        return Structure(with_rows(staged.program, held, self.signs), *staged.box.cut(self.lowest))

    @cached_property
    def recourse_structure(self) -> Structure:
        return Structure(self.second, *self.staged.box.cut(0))

    @cached_property
    def worse(self) -> Floats:
        low, high = self.staged.box.cut(self.lowest)
        if not (high > low).any():
            return np.zeros(len(low))
        return np.where(high > low, worsening(self.cost_structure, self.recourse_structure), 0.0)

    @cached_property
    def scaled(self) -> tuple[Flags, ca.SX]:
        """The parameters of unknown direction that enter the cost as h(plan)·p and nowhere else, and each h."""
        program, unknown = self.second, np.isnan(self.worse)
        hopeful = self.criterion and self.criterion.optimism > 0.5  # then |h| would be a gain, which is not convex
        if not unknown.any() or hopeful or jumps_in_p(program, program.objective):
            return np.zeros_like(unknown), column([])
        factors = ca.densify(jacobian(program.objective, program.p).T)
        which = unknown & ~depends(factors, column([program.p, pick(program.x, self.staged.recourse)]))
        if program.rows.numel():
            which &= ~np.array(ca.which_depends(program.rows, program.p, 1, False), dtype=bool)
        return which, pick(factors, which)

    @cached_property
    def searched(self) -> Flags:
        """The parameters whose best and worst values depend on the plan."""
        return np.isnan(self.worse) & ~self.scaled[0]

    @cached_property
    def freed(self) -> Flags:
        """Those whose best value is a variable. Where the cost steps in them, it is held at the last one found."""
        smooth = not self.searched.any() or not jumps_in_p(
            self.second, column([self.second.objective, self.second.rows])
        )
        return self.searched & smooth

    @cached_property
    def convexity(self) -> tuple[bool, bool] | None:
        """Of every counterpart, with its integers fixed and relaxed, where a large model's own convexity settles it."""
        program, copies_only = self.staged.program, self.rows.plain and not np.isnan(self.worse).any()
        if self.copy.n_instructions() < _LARGE / 10 or program.has_kinks or not copies_only:
            return None
        if self.cost_structure is not self.staged.structure:
            return None
        convex = self.staged.structure.convex
        relaxed = convex and (not program.integer.any() or self.staged.structure.convexity(program.integer | True)[0])
        return (convex, relaxed) if relaxed or self.copy.n_instructions() > _LARGE else None


@dataclass
class Draft:
    """The levels and scenarios gathered so far. Each scenario is a place in its cut, as in `two_stage.scenario`."""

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


class Counterpart:
    """Its variables begin with the plan's. Its outputs are the ends times their lean, by level and then side."""

    def __init__(self, problem: Problem, draft: Draft, integers: bool = True, reach: float = np.inf) -> None:
        """Without `integers`, those of the last plan are kept. No variable of the plan goes beyond ±`reach`."""
        staged = problem.staged
        self._problem, self._draft, self._builder = problem, draft, Builder()
        program, planned, builder = staged.program, ~staged.recourse, self._builder
        held = program.integer[planned] & (not integers)
        low = np.maximum(program.x_low[planned], np.minimum(-reach, program.x_high[planned]))
        high = np.minimum(program.x_high[planned], np.maximum(reach, low))
        self._free, self.whole = ~held, not held.any() and reach == np.inf
        numbers = (array[~held] for array in (low, high, draft.start, program.integer[planned]))
        self._x = interleave(held, ca.SX(draft.start[held]), builder.variables(int((~held).sum()), *numbers))

        crisp = ca.Function("crisp", [pick(program.x, planned), program.p], [pick(program.rows, problem.crisp)])
        rows = column([crisp(self._x, staged.box.centre)])
        builder.rows(rows, program.row_low[problem.crisp], program.row_high[problem.crisp])
        robust = problem.rows.impose(builder, self._x, problem.safe)
        self._origins = [np.flatnonzero(problem.crisp), np.append(problem.origins, -1)[robust]]
        self._origins.append(np.full_like(problem.domain.impose(builder, self._x, problem.lowest), -1))
        for unit in draft.hard:
            self._cost(scenario(staged.box, problem.safe, unit))

        objective, ends = ca.SX(0), []
        for level, weight in draft.weights.items():
            assert problem.criterion
            for side in problem.criterion.sides:
                term, end = (problem.criterion.lean[side] * part for part in self._end(level, side))
                objective += weight * term
                ends.append(end)
        self.program: Program = builder.program(objective, outputs=column(ends), has_kinks=program.has_kinks)
        self.origins: Ints = np.concatenate(self._origins)
        """The model's row that each row comes from, or −1."""

    @cached_property
    def solver(self) -> Solver:
        problem = self._problem
        return problem.staged.solver(self.program, problem.convexity if problem.criterion else None)

    def plan(self, x: Floats) -> Floats:
        plan = self._draft.start.copy()
        plan[self._free] = x[: self._free.sum()]
        return plan

    def _rows(self, body: ca.SX) -> None:
        self._builder.rows(body, low=0)
        self._origins.append(np.full(body.numel(), -1))

    def _cost(self, p: Floats | ca.SX) -> ca.SX:
        problem, staged = self._problem, self._problem.staged
        x = interleave(staged.recourse, self._builder.variables_of(staged.program, staged.recourse), self._x)
        cost, rows = problem.copy(x, p)
        self._builder.rows(column([rows]), problem.second.row_low, problem.second.row_high)
        self._origins.append(np.flatnonzero(staged.adaptive))
        return ca.densify(cost)

    def _box(self, levels: Floats | float, side: int) -> tuple[Floats, Floats]:
        """Each parameter's cut at its own level."""
        box = self._problem.staged.box
        levels = np.broadcast_to(np.maximum(levels, self._draft.floor * (side == WORST)), len(box))
        distinct, index = np.unique(levels, return_inverse=True)
        low, high = (ends[index, np.arange(len(box))] for ends in box.cuts(distinct))
        return low, high

    def _end(self, level: float, side: int) -> tuple[ca.SX, ca.SX]:
        """An end's term in the objective, and its value. They differ by what the other end cancels."""
        problem, draft, builder, box = self._problem, self._draft, self._builder, self._problem.staged.box
        (scaled, factors), (low, high) = problem.scaled, box.cut(level)
        corner = (1 + SIGN[side] * np.nan_to_num(problem.worse)) / 2
        parts = [(share, *self._box(levels, side)) for share, levels in draft.parts.get(level, [(1.0, level)])]

        def cost(unit: Floats) -> ca.SX:
            total = ca.SX(0)
            for share, least, most in parts:
                p = np.where(unit == 1, most, least + unit * (most - least))
                freed = problem.freed & (most > least) & (side == BEST)
                chosen = builder.variables(int(freed.sum()), least[freed], most[freed], p[freed])
                total += share * self._cost(interleave(freed, chosen, ca.SX(p[~freed])) if freed.any() else p)
            return total

        if side == BEST:
            term = cost(np.where(problem.searched, draft.best.get(level, corner), corner))
        else:
            wide = problem.searched & (high > low)
            units = [np.where(wide, unit, corner) for unit in draft.worst.get(level, [corner])]
            costs = [cost(unit) for unit in {unit.tobytes(): unit for unit in units}.values()]
            term = costs[0] if len(costs) == 1 else builder.variables(1)
            if len(costs) > 1:
                self._rows(term - column(costs))
        if not scaled.any():
            return term, term
        staged, radii = problem.staged, ca.SX((high - low)[scaled] / 2)
        factors = ca.Function("factors", [pick(staged.program.x, ~staged.recourse)], [factors])(self._x)
        end = term + SIGN[side] * ca.dot(radii, ca.fabs(factors))
        if problem.criterion and side == WORST and (optimism := problem.criterion.optimism) < 0.5:
            cuts = [(share, *self._box(levels, BEST)) for share, levels in draft.parts.get(level, [(1.0, level)])]
            radii = ca.SX(sum(share * (most - least)[scaled] / 2 for share, least, most in cuts))
            sizes = builder.variables(factors.numel(), 0)
            self._rows(column([sizes - factors, sizes + factors]))
            term = term + (1 - 2 * optimism) / (1 - optimism) * ca.dot(radii, sizes)
        return term, end
