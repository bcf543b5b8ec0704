"""The challenge to a plan that the search has settled on: bound every other plan's score, or find a better one.

Each round solves the master under a rule from `score_bounds`. If its optimum is below the plan's score, then
either its plan is truly better, or the rule is too low for that plan, and the panels at fault are split.
"""

from dataclasses import replace

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.cutting_set import CuttingSet, Outcome
from fuzzyopt.plans.robust.master import NO_SCENARIO, Master, ScenarioSet
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.quadrature import LOBATTO, halves, panels_between
from fuzzyopt.plans.robust.score_bounds import ScoreBound
from fuzzyopt.plans.two_stage import LEAST_SIZE
from fuzzyopt.results.claims import Argument
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import SOLVED
from fuzzyopt.tolerances import HUGE, IMPROVED, PROOF

_MOST_ROUNDS = 10
_MOST_PIECES = 6  # into which a panel is split in one round


class LowerBound:
    def __init__(self, search: CuttingSet, criterion: Criterion, best: Outcome) -> None:
        self._search, self._problem, self._criterion, self._best = search, search.problem, criterion, best
        self._rule = ScoreBound(self._problem, criterion)
        self._profiles = [best.profile] if best.profile else []

    def run(self) -> Outcome:
        """The best plan, with a lower bound on every score and its argument where there is one."""
        search, staged, argument = self._search, self._problem.staged, self._rule.argument
        knots = np.union1d(staged.uncertainty.knots, search.panels)
        exact = argument is Argument.GAUSS_BOUND and not search.at_pole and len(knots) == len(search.panels) + 1
        own_rule = exact or argument is Argument.ONE_PROGRAM
        self._best = replace(self._best, argument=argument, bound=self._best.bound if own_rule else -np.inf)
        if self._best.stopped or not self._profiles:
            return self._best
        finished, provable = False, self._best.verified and argument is not Argument.NONE
        with clock.until(staged.settings.deadline):
            self._second_opinion(own_rule)
            choices = bool(self._rule.kinked and staged.program.integer[~staged.recourse].any())
            # Where it can prove nothing, a heavy master is not worth solving a second time.
            choices = choices and not self._best.master.solver.heavy
            if not own_rule and ((provable and self._best.exact) or choices):
                panels = panels_between(knots)
                self._challenge(halves(panels) if argument is Argument.CONVEX_SCORE else panels, provable)
            finished = True
        return self._best if finished else replace(self._best, stopped=True)

    def _second_opinion(self, bounds: bool) -> None:
        """Where the master has shown several local optima, SCIP may know a better one."""
        master, found = self._best.master, self._best.solution
        if master.solver.varied and master.whole and not self._best.exact:
            found = master.solver.globally(NO_SCENARIO, found)
            if found.objective[0] < self._best.solution.objective[0] - self._near:
                self._examine(Outcome(SOLVED, master, found, master.plan(found.x[0])))
            if bounds and found.gap[0] == 0:
                self._best = replace(self._best, bound=found.objective[0])

    @property
    def _near(self) -> float:
        return IMPROVED * max(abs(self._best.score), LEAST_SIZE * self._profiles[0].scale)

    def _challenge(self, panels: Floats, provable: bool) -> None:
        for _ in range(_MOST_ROUNDS if provable else 1):
            if len(panels) > 4 * self._search.most_panels:
                return
            scenarios = self._scenarios(panels)
            master = Master(self._problem, scenarios)
            found = master.solver.solve(NO_SCENARIO, thorough=2)
            if not found.solved[0]:
                return
            bound, slack = found.objective[0] - found.gap[0], self._near * PROOF / IMPROVED / 2
            self._best = replace(self._best, bound=np.fmax(self._best.bound, bound), stopped=bool(found.cut_short[0]))
            if self._best.score - found.objective[0] <= slack or self._best.stopped:
                return
            rival = self._examine(Outcome(SOLVED, master, found, master.plan(found.x[0])))
            if self._best.score - found.objective[0] <= slack:
                return
            if rival:
                ends = master.solver.outputs(NO_SCENARIO, found).reshape(len(scenarios.weights), -1).sum(axis=1)
                modelled = (ends * list(scenarios.weights.values())).reshape(len(panels), -1).sum(axis=1)
                levels, weights = LOBATTO.on(halves(panels))
                true = self._search.integrals(rival, levels, weights).reshape(-1, 2).sum(axis=1)
                panels = _split(panels, np.nan_to_num(true - modelled, nan=np.inf), slack / 2)

    def _scenarios(self, panels: Floats) -> ScenarioSet:
        scenarios = self._rule.scenarios(replace(self._search.scenarios, start=self._best.plan), panels)
        for profile in self._profiles if self._problem.searched.any() else ():
            profile.ends(np.array(list(scenarios.weights)))  # in one search
            for level in scenarios.weights:
                scenarios.best.setdefault(level, profile.place(level, BEST))
                scenarios.worst.setdefault(level, []).append(profile.place(max(level, scenarios.floor), WORST))
        return scenarios

    def _examine(self, rival: Outcome) -> Profile | None:
        """The rival's cost, if it is safe. If it is better, the search goes on from it."""
        search, profile = self._search, self._search.profile_if_safe(rival)
        if profile is None:
            return None
        self._profiles = [*self._profiles[:1], *self._profiles[1:][-2:], profile]
        score = search.score(profile)
        if score < self._best.score - self._near:
            rival = replace(rival, profile=profile, score=score, verified=search.verified(profile))
            better = min(rival, search.resume(rival), key=lambda outcome: np.nan_to_num(outcome.score, nan=np.inf))
            kept = {name: getattr(self._best, name) for name in ("argument", "bound", "notes", "exact")}
            self._best = replace(better, **kept)
        return profile


def _split(panels: Floats, errors: Floats, allowed: float) -> Floats:
    """Each panel in as many pieces as brings the sum of the errors down to `allowed`, if they fall as the width²."""
    roots = np.cbrt(np.clip(errors, 0, HUGE))
    pieces = np.clip(np.ceil(roots * np.sqrt(roots.sum() / allowed)), 1, _MOST_PIECES).astype(int)
    edges = np.concatenate([np.linspace(a, b, count + 1) for (a, b), count in zip(panels, pieces, strict=True)])
    return panels_between(edges)
