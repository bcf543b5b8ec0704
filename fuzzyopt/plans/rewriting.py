"""A model with levels, soft constraints and goals, as a model without them that has the same plans."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.plans.criteria import Criterion, criterion_named
from fuzzyopt.plans.required import Required
from fuzzyopt.plans.robust.robust_constraints import excesses
from fuzzyopt.plans.robust.scores import Scores
from fuzzyopt.plans.spread import Spread, first_panels
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.program.program import column, pick
from fuzzyopt.solvers import clock

_MOST_ROUNDS = 4
COARSE = "An integral over the levels did not settle to 1e-7, so a score or a feasibility may be a little off."


@dataclass(frozen=True)
class Rewritten:
    staged: TwoStage
    scores: Scores
    goals: ca.SX
    """Their scores, without parameters."""
    satisfactions: Ints
    """The variables that say how far the soft constraints hold."""


@dataclass(eq=False)
class Rewriting:
    staged: TwoStage
    required: list[Required]
    necessity: float = 1.0
    """Of the other rows."""
    pinned: Floats | None = None
    """Or else they, the objective and the goals are taken in this one scenario."""
    soft: Ints | None = None
    """For each row, the number of the satisfaction that eases it, or −1."""
    tolerances: Floats = field(default_factory=lambda: np.zeros(1))
    """How far each row gives way."""
    goals: ca.SX = field(default_factory=lambda: column([]))
    criterion: Criterion = field(default_factory=lambda: criterion_named("signed_distance"))
    panels: Floats | None = None
    rounds: int = 1
    coarse: bool = False
    """Whether the quadrature was still off when `finer` gave up."""

    @cached_property
    def result(self) -> Rewritten:
        staged, program, goals = self.staged, self.staged.program, self.goals
        soft = np.full(len(program.row_low), -1) if self.soft is None else self.soft
        marked = np.any([soft < -1, *(group.rows for group in self.required)], axis=0)
        kept, everywhere = ~marked & (soft < 0), self.safe == 0 and self.pinned is None
        scores = Scores(staged, kept & ~staged.adaptive & (everywhere | ~staged.uncertain(0)), self._panels)
        if self.pinned is not None:
            objective, rows, guards, goals = replace(program, outputs=goals).at(
                program.x, self.pinned, "objective", "rows", "guards", "outputs"
            )
            program = replace(program, objective=objective, rows=rows, guards=guards)
        levels = scores.variables(int(soft.max(initial=-1)) + 1, 0.0, 1.0)
        give = ca.SX(self.tolerances) * (1 - pick(column([1, levels]), soft + 1)) if len(soft) else levels
        for group in self.required:
            excess, origins = excesses(staged.program, group.rows)
            scores.limit(scores.of(excess, group.criterion) - pick(give, origins), origins)
        excess, origins = excesses(program, ~marked & ~kept)
        scores.limit(excess - pick(give, origins), origins)
        if self.pinned is None and goals.numel():
            goals = scores.of(goals, self.criterion, crisp=True)
        return Rewritten(scores.joined(program, kept), scores, goals, len(program.start) + np.arange(levels.numel()))

    @property
    def safe(self) -> float:
        """The level of the cut on which those rows hold."""
        return min(1 - self.necessity, self.staged.box.height)

    @property
    def _panels(self) -> Floats:
        return first_panels(self.staged) if self.panels is None else self.panels

    def own(self, plan: Floats) -> Floats:
        """A plan without the variables that were added."""
        return plan[: int((~self.staged.recourse).sum())]

    def keep(self, plan: Floats) -> None:
        """Note the best plan so far, for a caller who stops the verb."""
        clock.keep_plan(lambda: self.staged.values(self.own(plan)))

    def finer(self, plans: list[Floats]) -> "Rewriting | None":
        """The same with a rule that is exact enough for some plans; None if this one is, or if it is time to stop."""
        panels, settled = self._panels, True
        for entries, criterion in self.result.scores.approximated:
            for plan in plans:
                panels, close = Spread(self.staged, entries, self.own(plan)).refined(criterion, panels)
                settled &= close
        grown = len(panels) > len(self._panels)
        if grown and self.rounds < _MOST_ROUNDS and not self.staged.settings.late:
            return replace(self, panels=panels, rounds=self.rounds + 1)
        self.coarse = grown or not settled
        return None

    @property
    def faithful(self) -> bool:
        """Whether a bound on the rewritten model is one on the model, and the plans examined are plans of both."""
        return self.result.scores.understated and not self.coarse
