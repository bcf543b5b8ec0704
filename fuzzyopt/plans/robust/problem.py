"""A robust problem: what must hold, what is scored, and what is known of them before any master is solved."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.cuts.proofs.joint import worsening
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.required import required_rows
from fuzzyopt.plans.robust.counterpart import Counterpart, excesses, jumps_in_p
from fuzzyopt.plans.robust.equalities import matched_coefficients
from fuzzyopt.plans.robust.robust_constraints import Score, worst_at
from fuzzyopt.plans.two_stage import TwoStage, with_rows
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import column, interleave, pick
from fuzzyopt.program.structure import Slopes, Structure
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.iis import occurs
from fuzzyopt.tolerances import FEASIBLE

_LARGE = 20_000  # operations in one copy of the cost, past which a master's convexity takes too long to examine
_MOST_COUPLED = 6  # parameters whose best values are variables of the master
_COARSE = "An integral over the levels did not settle to 1e-7, so a score or a feasibility may be a little off."


@dataclass(eq=False)
class Problem:
    source: TwoStage
    criterion: Criterion | None
    """Without one, any safe plan will do."""
    necessity: float = 1.0
    """Of the rows that have no level of their own."""
    pinned: Floats | None = None
    """Or else they, the objective and the goals are taken in this one scenario."""
    tolerances: Mapping[str, float] = field(default_factory=dict)
    """Of the soft constraints. Each gives way by its tolerance times 1 less its satisfaction."""
    together: bool = False
    """Whether they all share one satisfaction, which is given."""
    goals: ca.SX = field(default_factory=lambda: column([]))
    guarded: bool = False
    """Whether, with no criterion, the cost must still have a meaning in every scenario."""

    def __post_init__(self) -> None:
        source, program, criterion, goals = self.source, self.source.program, self.criterion, self.goals
        self.safe = min(1 - self.necessity, source.uncertainty.height)
        self.lowest = 0.0 if criterion is None else criterion.level * source.uncertainty.height
        self.required, names = required_rows(source), source.compiled.rows
        position = {name: 0 if self.together else k for k, name in enumerate(self.tolerances)}
        self.give = np.array([self.tolerances.get(name, 0) for name in names]) / source.compiled.units.rows
        self.soft = np.array([position.get(name, -1) for name in names], dtype=int)
        """For each row, the satisfaction that eases it, or −1."""
        self.marked = np.any([self.soft < -1, *(group.rows for group in self.required)], axis=0)
        if self.pinned is not None:
            parts = replace(program, outputs=goals).at(program.x, self.pinned, "objective", "rows", "guards", "outputs")
            program, goals = replace(program, objective=parts[0], rows=parts[1], guards=parts[2]), parts[3]

        firm = ~self.marked & (self.soft < 0)
        rows = interleave(firm, pick(program.rows, firm), ca.SX.zeros(int((~firm).sum())))
        low, high = np.where(firm, program.row_low, -np.inf), np.where(firm, program.row_high, np.inf)
        assumed = replace(program, rows=rows, row_low=low, row_high=high)
        self.staged = staged = replace(source, compiled=replace(source.compiled, program=assumed))
        """With only the rows that hold at the necessity, which alone may be assumed."""
        static, uncertain = firm & ~staged.adaptive, staged.uncertain(self.safe)
        self.matched = static & uncertain & (program.row_low == program.row_high)
        self.coefficients = matched_coefficients(staged, self.matched, self.safe)
        self.crisp = static & (~uncertain | self.matched)
        self.second = with_rows(staged.program, staged.adaptive)
        self.copy = ca.Function("copy", [program.x, program.p], [program.objective, self.second.rows])

        premises, self.signs = static & ((self.safe == 0) | ~staged.uncertain(0)), self._signs()
        excess, origins = excesses(program, ~self.marked & ~self.crisp & ~staged.adaptive)
        self.constraints: list[tuple[Score, Ints]] = [
            (Score(staged, excess, worst_at(staged, self.safe)), origins),
            (Score(staged, -self.signs, worst_at(staged, self.lowest)), np.full(self.signs.numel(), -1)),
        ]
        for group in self.required:
            excess, origins = excesses(source.program, group.rows)
            self.constraints.append((Score(staged, excess, group.criterion, premises), origins))
        scoring = criterion if criterion and self.pinned is None else worst_at(staged, 0)
        self.goal_scores = Score(staged, goals, scoring, premises)
        self.scores = [*(score for score, _ in self.constraints), self.goal_scores]
        self.partial = any(len(score.searched) for score in self.scores)
        """Whether a master may lack scenarios of the constraints or the goals."""

    def _signs(self) -> ca.SX:
        """What must not turn negative, on any cut that the criterion counts, for the cost to have a meaning."""
        staged, program, centre = self.staged, self.staged.program, self.staged.uncertainty.centre
        if not self.criterion:
            return staged.guarded if self.guarded else column([])
        parts = [staged.guarded] * (self.safe > self.lowest)
        # A branch that is not taken may be undefined, so nothing is assumed where there are conditions.
        for whole in (self.source, staged) if staged.unguarded.numel() and not program.has_kinks else ():
            if (found := whole.nominal(centre)[1]).solved[0]:
                values = Batched([program.x, program.p], [staged.unguarded]).one(found.x[0], centre)[0]
                signed = staged.unguarded * ca.SX(np.where(values < -FEASIBLE, -1.0, 1.0))
                return column([*parts, pick(signed, np.isfinite(values))])
        return column(parts)

    def keep(self, plan: Floats) -> None:
        """Note the best plan so far, for a caller who stops the verb."""
        clock.keep_plan(lambda: self.source.values(plan))

    @property
    def warnings(self) -> list[str]:
        return [_COARSE] * any(score.coarse for score in self.scores)

    @property
    def faithful(self) -> bool:
        """Whether a bound on the master is one on the model, and the plans examined are plans of both."""
        return all(score.understated for score in self.scores)

    @cached_property
    def cost_structure(self) -> Structure:
        """Under the rows that hold in every scenario that the criterion counts."""
        staged = self.staged
        if self.safe == self.lowest == 0 and not self.signs.numel():
            return staged.structure
        held = staged.adaptive | ~staged.uncertain(self.lowest) | (self.safe <= self.lowest)
        return Structure(with_rows(staged.program, held, self.signs), *staged.uncertainty.bounds(self.lowest))

    @cached_property
    def recourse_structure(self) -> Structure:
        return Structure(self.second, *self.staged.uncertainty.bounds(0))

    @cached_property
    def worse(self) -> Floats:
        low, high = self.staged.uncertainty.bounds(self.lowest)
        if not (high > low).any():
            return np.zeros(len(low))
        signs = np.where(high > low, worsening(self.cost_structure, self.recourse_structure), 0.0)
        return self.staged.uncertainty.settled(signs)

    @cached_property
    def tightening(self) -> Floats:
        """For each parameter, the end at which the recourse is hardest to find; NaN if that is not known."""
        return self.staged.uncertainty.settled(self.recourse_structure.tightening)

    @cached_property
    def cost(self) -> dict[int, Counterpart]:
        """By side. The best end gains h·p, which is not convex, unless the worst end loses at least as much."""
        program, count, uncertainty = self.second, len(self.worse), self.staged.uncertainty
        slopes = Slopes(np.zeros(count, dtype=int), np.arange(count), self.worse)
        prices = ~uncertainty.with_clusters(occurs(program.p, program.rows))
        cancelled = uncertainty.symmetric & (not self.criterion or self.criterion.optimism <= 0.5)
        best = Counterpart(self.staged, program.objective, slopes, prices & cancelled)
        if not (apart := uncertainty.coupled & best.open).any():
            return {BEST: best, WORST: best}
        worst = Counterpart(self.staged, program.objective, slopes, prices & (cancelled | apart), apart)
        return {BEST: best, WORST: worst}

    @property
    def searched(self) -> Flags:
        """The parameters whose best or worst values for the cost depend on the plan."""
        return self.cost[BEST if self.criterion and BEST in self.criterion.sides else WORST].open

    @cached_property
    def smooth(self) -> bool:
        """Whether their best values can be variables. If not, they are the last ones found.

        That is so where the cost steps in them, and where many are coupled, since each would multiply the plan.
        Beside integers, the products with a rule's slopes are too many as well.
        """
        if (self.searched & self.staged.uncertainty.coupled).sum() > _MOST_COUPLED:
            return False
        if self.searched.any() and self.staged.rules.waiting and self.staged.program.integer.any():
            return False
        parts = column([self.second.objective, self.second.rows])
        return not self.searched.any() or not jumps_in_p(self.second, parts)

    @cached_property
    def convexity(self) -> tuple[bool, bool] | None:
        """Of every master, with its integers fixed and relaxed, where a large model's own convexity settles it."""
        program, plain = self.staged.program, not self.required and not self.matched.any()
        copies_only = plain and self.scores[0].determined and not np.isnan(self.worse).any()
        if self.copy.n_instructions() < _LARGE / 10 or program.has_kinks or not copies_only:
            return None
        if self.cost_structure is not self.staged.structure:
            return None
        convex = self.staged.structure.convex
        relaxed = convex and (not program.integer.any() or self.staged.structure.convexity(program.integer | True)[0])
        return (convex, relaxed) if relaxed or self.copy.n_instructions() > _LARGE else None
