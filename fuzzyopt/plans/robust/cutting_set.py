"""The search for the best plan: solve the master, examine its plan on the whole cuts, add what was missing.

A plan that breaks a row or leaves no recourse adds that scenario. One whose cost has an end beyond the master's
adds the end's scenario, and a panel on which the quadrature is off is halved.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.feasible_start import FeasibleStart, find_start
from fuzzyopt.cuts.infeasible_scenarios import hardest_scenarios
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.errors import SolverError
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.master import NO_SCENARIO, Master, ScenarioSet, rounds
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.quadrature import LOBATTO, gauss, halves, panels_between
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import depends, pick
from fuzzyopt.results.claims import Argument
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, IMPROVED
from fuzzyopt.uncertainty.levels import NestedCuts

_MISS = 1e-8  # of a panel's integral, as a fraction of the cost's scale
_QUADRATURE = 2e-7  # over all the panels, which leaves room within PROOF
_END_MISS, _LEAST_WEIGHT = 0.3 * _MISS, 0.02  # of an end times its weight; light levels add up, so none counts for less
_KEPT_SCALE = 1e-2  # a cost that closes in on 0 keeps this much of the scale that it had
_POLE = 0.03  # an error this large on the first panel shows a pole at α = 0
_SHORTEST = 2.0**-28  # panel
_MOST_ROUNDS = 80
_MOST_OPERATIONS = 3_000_000  # in the master
_MOST_PANELS = 48
_MOST_INTEGER_PANELS = 6  # where each scenario brings integers of its own
_MOST_HEAVY_PANELS = 2  # where a master is slow and proves nothing. More move the plan's score by about 1e-7
_INHERITED = 3  # scenarios that a new level takes from its neighbour
_SPLITS = 2  # of the panels in one round, since the plan will move
_WIDEST = 50  # among more variables than this, scattered starts find little and cost much
TOO_LATE = "No decision was shown to be feasible within the time limit. Raise time_limit."


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is a solver's. The last master is kept for its multipliers, or to explain why it failed."""

    status: float
    master: Master
    solution: Solutions
    plan: Floats
    profile: Profile | None = None
    score: float = np.nan
    verified: bool = False
    """Whether no scenario can be worse than those examined."""
    exact: bool = False
    """Whether the master was solved to its global optimum."""
    bound: float = -np.inf
    """No plan has a lower score, by the `argument`."""
    argument: Argument = Argument.NONE
    stopped: bool = False
    notes: tuple[str, ...] = ()


class CuttingSet:
    def __init__(self, problem: Problem, floor: float = 0.0) -> None:
        self.problem, self._staged, self._cuts = problem, problem.staged, problem.staged.uncertainty
        staged, size = self._staged, problem.copy.n_instructions()
        self.scenarios = ScenarioSet(staged.program.start[~staged.recourse], floor=floor)
        self.most_panels = int(np.clip(_MOST_OPERATIONS // (8 * size), 3, _MOST_PANELS))
        self.panels = panels_between([*self._cuts.knots, floor], max(self.most_panels // 4, 1))
        self.at_pole = False
        self._scale = self._least_scale = 0.0
        self._error = 0.0  # what the master's score was off by, at the last plan examined
        self._examined: Profile | None = None  # that plan's cost, if the plan is safe
        self._set_levels()
        if problem.criterion and problem.searched.any():
            # The first scenarios are the corner that the cost's slope points to, and its opposite.
            program = staged.program
            slopes = Batched([program.x, program.p], [ca.densify(ca.gradient(program.objective, program.p))])
            corner = 1.0 * ~(slopes.one(np.nan_to_num(program.start), self._cuts.centre)[0] < 0)
            self.scenarios.worst = {level: [1 - corner, corner] for level in self._levels}
        if staged.adaptive.any():
            self.scenarios.hard.append((1 + np.nan_to_num(problem.tightening)) / 2)

    @property
    def _levels(self) -> list[float]:
        return list(self.scenarios.weights)

    def _set_levels(self) -> None:
        """Gauss's nodes lie inside a panel, so a plan that settles on a kink at one of them shows as an error."""
        criterion = self.problem.criterion
        if criterion is None or criterion.power is None:
            self.scenarios.weights = {self.problem.lowest: 0.5} if criterion else {}
            return
        levels, weights = gauss(self.panels, criterion.power)
        if self.at_pole:
            first = LOBATTO.on(self.panels[:1])
            levels, weights = np.append(first[0], levels[1:]), np.append(first[1], weights[1:])
        levels, weights = levels.ravel(), weights.ravel()
        weights = weights * criterion.density(np.maximum(levels, levels[1] / 10), self._cuts.height)
        self.scenarios.weights = dict(zip(levels.tolist(), weights.tolist(), strict=True))

    def run(self, wide: bool = True) -> Outcome:
        """The best plan that was found safe before the time ran out. Its bound holds only for this quadrature."""
        settings, outcomes, best = self._staged.settings, self._outcomes(wide), None
        while True:
            with clock.until(np.inf if not best else settings.deadline if best.status == SOLVED else settings.cutoff):
                if (later := next(outcomes, None)) is None and best:
                    return best
                best = later
                if best and best.status == SOLVED and self.problem.criterion:
                    self.problem.keep(best.plan)
                continue
            if best is None:
                clock.tick()
                raise SolverError(TOO_LATE)
            return replace(best, stopped=True)

    def resume(self, rival: Outcome) -> Outcome:
        """Go on from another plan, with a rule that is refined for it too."""
        criterion, self.scenarios.start = self.problem.criterion, rival.plan
        for _ in range(_SPLITS**2):
            if not (
                criterion and criterion.power is not None and rival.profile and self._split(criterion, rival.profile)
            ):
                break
        return self.run(wide=False)

    def _outcomes(self, wide: bool) -> Iterator[Outcome]:
        """The best outcome after each round.

        Rounds that keep the integers and the basin follow each wide solve, until a wide solve finds no better.
        """
        problem, staged, scenarios = self.problem, self._staged, self.scenarios
        integers = int(staged.program.integer[~staged.recourse].sum())
        searched = bool(problem.criterion and problem.searched.any())
        partial = searched or bool(scenarios.hard) or problem.partial
        settled: list[Outcome] = []  # plans to which a round had nothing to add
        safe: Outcome | None = None  # the best plan so far, in case none settles
        bound, stopped, notes = -np.inf, False, tuple[str, ...]()

        def solve(reach: float) -> tuple[Master, Solver, Solutions]:
            master = Master(problem, scenarios, wide, reach)
            found = master.solver.solve(NO_SCENARIO, thorough=2 if wide else 0)
            if not found.solved[0] and (reach < np.inf or not partial or found.status[0] == INFEASIBLE):
                found = master.solver.globally(NO_SCENARIO, found)
            if found.solved[0] and master.solver.program.integer.sum() > integers * wide:
                self.most_panels = min(self.most_panels, _MOST_INTEGER_PANELS)
            if master.solver.heavy and not master.solver.convex:
                self.most_panels = min(self.most_panels, _MOST_HEAVY_PANELS)
                problem.convexity = False, False  # nor will a larger master be shown convex
            return master, master.solver, found

        for count, (status, master, solver, found, grown, boxed) in enumerate(
            rounds(solve, self._separate, partial, _MOST_ROUNDS)
        ):
            if status != SOLVED:
                if found.solved[0] or (wide and (safe is None or status == INFEASIBLE) and not settled):
                    yield Outcome(status, master, found, scenarios.start)
                if wide or found.solved[0]:
                    return
                wide = True
                continue
            plan, profile, value = scenarios.start, self._examined, found.objective[0]
            cut_short = bool(found.cut_short[0])
            if exhaustive := wide or (solver.convex and not integers):
                bound, notes = -np.inf if boxed else value - found.gap[0], solver.notes
            stopped = cut_short or (stopped and not exhaustive)
            latest = Outcome(SOLVED, master, found, plan, profile, value + self._error, self.verified(profile))
            if (profile is not None or not grown) and not (safe and safe.score < latest.score - abs(self._error)):
                safe = latest
            bar = min((other.score for other in settled), default=np.inf)
            settled += [] if grown else [latest]
            if safe is None:
                yield Outcome(FAILED, master, found, plan)
            else:
                best = min(settled or [safe], key=lambda outcome: outcome.score)
                yield replace(best, exact=bound > -np.inf, bound=np.fmax(bound, -np.inf), stopped=stopped, notes=notes)
            near = IMPROVED * abs(latest.score)
            futile = not integers and len(master.program.start) > _WIDEST
            if not grown and (
                exhaustive or stopped or futile or latest.score <= bound + near or latest.score >= bar - near
            ):
                return
            if safe and cut_short and not wide:
                return
            # The first master knows few scenarios, and may well pick the wrong basin.
            wide = not grown or not (count or integers or solver.convex or not problem.searched.any())

    def verified(self, profile: Profile | None) -> bool:
        """Whether the master is a relaxation, and the last plan examined is safe and no dearer than was seen."""
        problem = self.problem
        if profile is None or not problem.criterion:
            return False
        relaxation = problem.smooth or BEST not in problem.criterion.sides
        return bool(relaxation and profile.proved and all(score.proved for score in problem.scores))

    def _separate(self, master: Master, found: Solutions) -> bool:
        """Add the scenarios and levels that a master's plan shows to be missing. Says whether there were any."""
        criterion, self._examined, self.scenarios.start = self.problem.criterion, None, master.plan(found.x[0])
        if self._unsafe(master, found):
            return True
        if not criterion or not (profile := self._profile(self.scenarios.start)):
            return False
        grown = self._learn(criterion, profile, master.solver.outputs(NO_SCENARIO, found)[0])
        if self._add_hard(self.scenarios.start, profile.blocked):
            return True
        self._examined = profile
        return grown

    def profile_if_safe(self, rival: Outcome) -> Profile | None:
        return None if self._unsafe(rival.master, rival.solution) else self._profile(rival.plan)

    def _profile(self, plan: Floats) -> Profile | None:
        problem, staged = self.problem, self._staged
        covered = problem.safe == problem.lowest == 0
        solver = staged.solver(staged.held(plan, None if covered else staged.guarded))
        origin = find_start(solver, self._cuts)
        if not isinstance(origin, FeasibleStart) or origin.level < self._cuts.height:
            return None
        return Profile(solver, self._cuts, origin, problem.worse if problem.lowest == 0 else None)

    def _unsafe(self, master: Master, found: Solutions) -> bool:
        """Whether the plan breaks a row, or leaves no recourse. The scenario is added."""
        problem, staged, plan = self.problem, self._staged, master.plan(found.x[0])
        if master.separate(found.x[0]):
            return True
        if not self.scenarios.hard or not np.isnan(problem.tightening).any():
            return False
        # Without this search there is no plan at all, so it may use the time that is kept for the fuzzy cost.
        staged = replace(staged, settings=replace(staged.settings, deadline=staged.settings.cutoff))
        solver, cut = staged.solver(staged.held(plan)), NestedCuts(self._cuts, np.array([problem.safe]))
        # Easing only the rows that the plan is in shows how much more the plan must give.
        eased = np.zeros(len(solver.program.row_low), dtype=bool)
        eased[: staged.adaptive.sum()] = depends(problem.second.rows, pick(staged.program.x, ~staged.recourse))
        for which in (eased, None) if eased.any() and (solver.structure.fuzzy_rows & ~eased).any() else (None,):
            if self._add_hard(plan, list(hardest_scenarios(solver, cut, solver.program.start, which))):
                return True
        if staged.settings.late:  # a search that was stopped shows nothing
            raise clock.OutOfTime
        return False

    def _add_hard(self, plan: Floats, suspects: list[Floats]) -> bool:
        """Add the first of some scenarios that is new, lies in the safe cut, and leaves the plan no recourse."""
        scenarios, staged = self.scenarios, self._staged
        for p in suspects if scenarios.hard else ():
            place = self._cuts.place_of(p, self.problem.safe)
            new = not any(np.allclose(place, known, rtol=0, atol=FEASIBLE) for known in scenarios.hard)
            inside = self._cuts.contains(p, self.problem.safe)
            if new and inside and staged.solver(staged.held(plan)).solve(p[None]).status[0] == INFEASIBLE:
                scenarios.hard.append(place)
                return True
        return False

    def integrals(self, profile: Profile, levels: Floats, weights: Floats) -> Floats:
        """The criterion's part on each panel, by a rule with one row of levels for each."""
        assert self.problem.criterion
        total = self.problem.criterion.total(self._true_ends(profile, levels))
        return np.asarray((weights * total * self.problem.criterion.density(levels, self._cuts.height)).sum(axis=1))

    def score(self, profile: Profile) -> float:
        assert self.problem.criterion
        if self.scenarios.floor and self.problem.criterion.power is not None:
            return float(self.integrals(profile, *LOBATTO.on(profile.panels)).sum())
        return profile.score(self.problem.criterion)

    def _true_ends(self, profile: Profile, levels: Floats) -> Floats:
        ends = profile.ends(np.stack([levels, np.maximum(levels, self.scenarios.floor)]))
        return np.stack([ends[0, ..., BEST], ends[1, ..., WORST]], axis=-1)

    def _learn(self, criterion: Criterion, profile: Profile, modelled: Floats) -> bool:
        scenarios, sides = self.scenarios, criterion.sides
        self._least_scale = self._least_scale or _KEPT_SCALE * profile.scale
        self._scale = max(profile.scale, self._least_scale)
        levels, weights = np.array(self._levels), np.array(list(scenarios.weights.values()))
        beyond = np.zeros((len(levels), 2))
        modelled = modelled.reshape(len(levels), -1) / criterion.lean[sides]
        beyond[:, sides] = (self._true_ends(profile, levels)[:, sides] - modelled) * SIGN[sides]
        self._error = float(weights @ criterion.total(beyond * SIGN))
        missed = (
            beyond * np.maximum(weights, _LEAST_WEIGHT)[:, None] > _END_MISS * self._scale
        ) & self.problem.searched.any()
        grown = False
        for level, (best, worst) in zip(self._levels, missed, strict=True):
            if BEST in sides and self.problem.searched.any():
                place = profile.place(level, BEST)
                grown |= bool(best) and not np.allclose(place, scenarios.best.get(level, np.nan), atol=IMPROVED)
                scenarios.best[level] = place
            if worst:
                grown |= self._add_worst(level, profile.place(max(level, scenarios.floor), WORST))
        return self._split(criterion, profile) | grown if criterion.power is not None else grown

    def _add_worst(self, level: float, place: Floats) -> bool:
        known = self.scenarios.worst.setdefault(level, [])
        searched = self.problem.searched
        if any(np.allclose(place[searched], other[searched], rtol=0, atol=FEASIBLE) for other in known):
            return False
        known.append(place)
        return True

    def _errors(self, criterion: Criterion, profile: Profile) -> tuple[Floats, Floats]:
        """What a finer rule adds to each panel's integral, and how far either of two other rules disputes it."""
        panels = self.panels

        rules = gauss(panels, criterion.power or 0), LOBATTO.on(panels), LOBATTO.on(halves(panels))
        self._true_ends(profile, np.concatenate([levels.ravel() for levels, _ in rules]))  # in one search
        with np.errstate(invalid="ignore"):
            used, whole, finer = (self.integrals(profile, *rule).reshape(len(panels), -1).sum(axis=1) for rule in rules)
            used[0] = whole[0] if self.at_pole else used[0]
            errors = np.maximum(np.abs(used - finer), np.abs(used - whole) / 4)
            added, errors = (np.where(np.isnan(array), np.inf, array) for array in (finer - used, errors))
        return added, errors

    def _split(self, criterion: Criterion, profile: Profile) -> bool:
        """Halve the panels whose integral is in dispute, the worst first."""
        scenarios, old = self.scenarios, self._levels
        for step in range(_SPLITS):
            panels, (added, errors) = self.panels, self._errors(criterion, profile)
            self._error += 0.0 if step else float(added.sum())
            # Only a node at α = 0 keeps the plan off a pole of the cost there.
            on_pole = profile.incomplete and not scenarios.hard and self.problem.safe == 0
            self.at_pole |= bool(errors[0] > _POLE * self._scale) or on_pole
            errors[panels[:, 1] - panels[:, 0] < _SHORTEST] = 0
            worst = np.argsort(-errors)[: max(self.most_panels - len(panels), 0)]
            chosen = np.isin(np.arange(len(panels)), worst) & (errors > _MISS * self._scale)
            if not chosen.any() or errors.sum() <= _QUADRATURE * self._scale:
                break
            self.panels = np.sort(np.vstack([panels[~chosen], halves(panels[chosen])]), axis=0)
        self._set_levels()
        new = [level for level in self._levels if level not in old]
        if self.problem.searched.any():
            self._true_ends(profile, np.array(new))
            for level in new:
                scenarios.worst[level] = scenarios.worst[min(old, key=lambda near: abs(near - level))][-_INHERITED:]
                scenarios.best[level] = profile.place(level, BEST)
                self._add_worst(level, profile.place(max(level, scenarios.floor), WORST))
        return bool(new)
