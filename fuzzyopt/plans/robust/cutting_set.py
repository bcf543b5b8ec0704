"""The search for the best plan: solve the counterpart, examine its plan on the whole cuts, add what was missing.

A plan that breaks a row or leaves no recourse adds that scenario. One whose cost has an end beyond the counterpart's
adds the end's scenario, and a panel on which the quadrature is off is halved.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.feasible_start import FeasibleStart, find_start
from fuzzyopt.cuts.infeasible_scenarios import hardest_scenarios
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.errors import SolverError
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.counterpart import Counterpart, Draft, Problem
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.quadrature import LOBATTO, gauss, halves, panels_between
from fuzzyopt.plans.two_stage import unit_of
from fuzzyopt.program.program import depends, pick
from fuzzyopt.results.claims import Argument
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions
from fuzzyopt.tolerances import IMPROVED

_MISS = 1e-8  # of an end or of a panel's integral, as a fraction of the cost's scale
_QUADRATURE = 2e-7  # over all the panels
_MOST_ROUNDS = 80
_MOST_OPERATIONS = 3_000_000  # in the counterpart
_MOST_PANELS = 48
_MOST_INTEGER_PANELS = 6  # where each scenario brings integers of its own
_INHERITED = 3
_SPLITS = 2
REACH = 1e7
_WIDEST = 50
TOO_LATE = "No decision was shown to be feasible within the time limit. Raise time_limit."
NO_SCENARIO = np.zeros((1, 0))


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is a solver's. The last counterpart is kept for its multipliers, or to explain why it failed."""

    status: float
    counterpart: Counterpart
    solution: Solutions
    plan: Floats
    profile: Profile | None = None
    score: float = np.nan
    verified: bool = False
    """Whether no scenario can be worse than those examined."""
    exact: bool = False
    """Whether the counterpart was solved to its global optimum."""
    bound: float = -np.inf
    """No plan has a lower score, by the `argument`."""
    argument: Argument = Argument.NONE
    stopped: bool = False
    notes: tuple[str, ...] = ()


class Exchange:
    def __init__(self, problem: Problem, floor: float = 0.0) -> None:
        self.problem, self._staged, self._box = problem, problem.staged, problem.staged.box
        staged, size = self._staged, problem.copy.n_instructions()
        self.draft = Draft(staged.program.start[~staged.recourse], floor=floor)
        self.most_panels = int(np.clip(_MOST_OPERATIONS // (8 * size), 3, _MOST_PANELS))
        self.panels = panels_between([*self._box.knots, floor], max(self.most_panels // 4, 1))
        self.at_pole = False
        self._scale = self._least_scale = 0.0
        self._error = 0.0  # what the counterpart's score was off by, at the last plan examined
        self._set_levels()
        if problem.criterion and problem.searched.any():
            self.draft.worst = {level: [np.zeros(len(self._box)), np.ones(len(self._box))] for level in self._levels}
        if staged.adaptive.any():
            self.draft.hard.append((1 + np.nan_to_num(problem.recourse_structure.tightening)) / 2)

    @property
    def _levels(self) -> list[float]:
        return list(self.draft.weights)

    def _set_levels(self) -> None:
        """Gauss's nodes lie inside a panel, so a plan that settles on a kink at one of them shows as an error."""
        criterion = self.problem.criterion
        if criterion is None or criterion.power is None:
            self.draft.weights = {self.problem.lowest: 0.5} if criterion else {}
            return
        levels, weights = gauss(self.panels, criterion.power)
        if self.at_pole:
            first = LOBATTO.on(self.panels[:1])
            levels, weights = np.append(first[0], levels[1:]), np.append(first[1], weights[1:])
        levels, weights = levels.ravel(), weights.ravel()
        weights = weights * criterion.density(np.maximum(levels, 0.1 * levels[1]), self._box.height)
        self.draft.weights = dict(zip(levels.tolist(), weights.tolist(), strict=True))

    def run(self, wide: bool = True, on_safe: Callable[[Floats], None] | None = None) -> Outcome:
        """The best plan that was found safe before the time ran out. Its bound holds only for this quadrature."""
        settings, rounds, best = self._staged.settings, self._rounds(wide), None
        while True:
            with clock.until(np.inf if not best else settings.deadline if best.status == SOLVED else settings.cutoff):
                if (later := next(rounds, None)) is None and best:
                    return best
                best = later
                if on_safe and best and best.status == SOLVED:
                    on_safe(best.plan)
                continue
            if best is None:
                clock.tick()
                raise SolverError(TOO_LATE)
            return replace(best, stopped=True)

    def resume(self, rival: Outcome) -> Outcome:
        """Go on from another plan, with a rule that is refined for it too."""
        criterion, self.draft.start = self.problem.criterion, rival.plan
        for _ in range(_SPLITS**2):
            if not (
                criterion and criterion.power is not None and rival.profile and self._split(criterion, rival.profile)
            ):
                break
        return self.run(wide=False)

    def _rounds(self, wide: bool) -> Iterator[Outcome]:
        """The best outcome after each round.

        Rounds that keep the integers and the basin follow each wide solve, until a wide solve finds no better.
        """
        staged, draft = self._staged, self.draft
        integers = int(staged.program.integer[~staged.recourse].sum())
        settled: list[Outcome] = []  # plans to which a round had nothing to add
        safe: Outcome | None = None  # the best plan so far, in case none settles
        bound, stopped = -np.inf, False
        notes: tuple[str, ...] = ()
        for round_ in range(_MOST_ROUNDS):
            clock.tick()
            counterpart, found, boxed = self._solve(wide)
            if not found.solved[0]:
                if wide and (safe is None or found.status[0] == INFEASIBLE) and not settled:
                    yield Outcome(found.status[0], counterpart, found, draft.start)
                if wide:
                    return
                wide = True
                continue
            solver, value = counterpart.solver, found.objective[0]
            draft.start = plan = counterpart.plan(found.x[0])
            if solver.program.integer.sum() > integers * wide:
                self.most_panels = min(self.most_panels, _MOST_INTEGER_PANELS)
            cut_short = bool(found.cut_short[0])
            if exhaustive := wide or (solver.convex and not integers):
                bound, notes = -np.inf if boxed else value - found.gap[0], solver.notes
            stopped = cut_short or (stopped and not exhaustive)
            grown, profile = self._examine(plan, solver.outputs(NO_SCENARIO, found)[0])
            if boxed and not grown:
                yield Outcome(UNBOUNDED, counterpart, found, plan)
                return
            latest = Outcome(SOLVED, counterpart, found, plan, profile, value + self._error, self.verified(profile))
            if (profile is not None or not grown) and not (safe and safe.score < latest.score - abs(self._error)):
                safe = latest
            bar = min((other.score for other in settled), default=np.inf)
            settled += [] if grown else [latest]
            if safe is None:
                yield Outcome(FAILED, counterpart, found, plan)
            else:
                best = min(settled or [safe], key=lambda outcome: outcome.score)
                yield replace(best, exact=bound > -np.inf, bound=np.fmax(bound, -np.inf), stopped=stopped, notes=notes)
            near = IMPROVED * abs(latest.score)
            # Scattered starts find little among many variables, and cost much.
            futile = not integers and len(counterpart.program.start) > _WIDEST
            if not grown and (
                exhaustive or stopped or futile or latest.score <= bound + near or latest.score >= bar - near
            ):
                return
            if safe and cut_short and not wide:
                return
            # The first counterpart knows few scenarios, and may well pick the wrong basin.
            wide = not grown or not (round_ or integers or solver.convex or not self.problem.searched.any())

    def verified(self, profile: Profile | None) -> bool:
        """Whether the counterpart is a relaxation, and the last plan examined is safe and no dearer than was seen."""
        problem = self.problem
        if profile is None or not problem.criterion:
            return False
        relaxation = (problem.freed == problem.searched).all() or BEST not in problem.criterion.sides
        return bool(relaxation and profile.proved and problem.rows.proved and problem.domain.proved)

    def _solve(self, wide: bool) -> tuple[Counterpart, Solutions, bool]:
        """With few scenarios the counterpart may be unbounded where the problem is not, so it is then boxed in."""
        problem = self.problem
        partial = len(problem.rows.searched) or (problem.criterion and problem.searched.any()) or self.draft.hard
        for reach in (np.inf, REACH):
            counterpart = Counterpart(problem, self.draft, wide, reach)
            found = counterpart.solver.solve(NO_SCENARIO, thorough=2 if wide else 0)
            if found.solved[0] or found.status[0] == INFEASIBLE or not partial:
                break
        if found.status[0] == INFEASIBLE and reach < np.inf:  # only inside the box
            found.status[0] = FAILED
        if not found.solved[0]:
            found = counterpart.solver.globally(NO_SCENARIO, found)
        return counterpart, found, reach < np.inf

    def _examine(self, plan: Floats, ends: Floats) -> tuple[bool, Profile | None]:
        """Grow the draft by what the plan shows. Returns whether it grew, and the plan's cost if the plan is safe."""
        criterion = self.problem.criterion
        if self._unsafe(plan):
            return True, None
        profile = self._profile(plan) if criterion else None
        if criterion is None or profile is None:
            return False, None
        grown = self._learn(criterion, profile, ends)
        return (True, None) if self._add_hard(plan, profile.blocked) else (grown, profile)

    def profile_if_safe(self, plan: Floats) -> Profile | None:
        return None if self._unsafe(plan) else self._profile(plan)

    def _profile(self, plan: Floats) -> Profile | None:
        problem, staged = self.problem, self._staged
        covered = problem.safe == problem.lowest == 0
        solver = staged.solver(staged.held(plan, None if covered else staged.guarded))
        origin = find_start(solver, self._box)
        if not isinstance(origin, FeasibleStart) or origin.level < self._box.height:
            return None
        return Profile(solver, self._box, origin, problem.worse if problem.lowest == 0 else None)

    def _unsafe(self, plan: Floats) -> bool:
        """Whether the plan breaks a row, or leaves no recourse. The scenario joins the draft."""
        problem, staged = self.problem, self._staged
        if problem.rows.tighten(plan, problem.safe) | problem.domain.tighten(plan, problem.lowest):
            return True
        if not self.draft.hard or not np.isnan(problem.recourse_structure.tightening).any():
            return False
        # Without this search there is no plan at all, so it may use the time that is kept for the fuzzy cost.
        staged = replace(staged, settings=replace(staged.settings, deadline=staged.settings.cutoff))
        solver, cut = staged.solver(staged.held(plan)), self._box.cuts([problem.safe])
        # Easing only the rows that the plan is in shows how much more the plan must give.
        eased = np.zeros(len(solver.program.row_low), dtype=bool)
        eased[: staged.adaptive.sum()] = depends(problem.second.rows, pick(staged.program.x, ~staged.recourse))
        for which in (eased, None) if eased.any() and (solver.structure.fuzzy_rows & ~eased).any() else (None,):
            if self._add_hard(plan, list(hardest_scenarios(solver, *cut, solver.program.start, which))):
                return True
        if staged.settings.late:  # a search that was stopped shows nothing
            raise clock.OutOfTime
        return False

    def _add_hard(self, plan: Floats, scenarios: list[Floats]) -> bool:
        """Add the first of some scenarios that is new, lies in the safe cut, and leaves the plan no recourse."""
        draft, staged, (low, high) = self.draft, self._staged, self._box.cut(self.problem.safe)
        for p in scenarios if draft.hard else ():
            unit = unit_of(self._box, self.problem.safe, p)
            new = not any(np.allclose(unit, known, rtol=0, atol=1e-9) for known in draft.hard)
            inside = (low <= p).all() and (p <= high).all()
            if new and inside and staged.solver(staged.held(plan)).solve(p[None]).status[0] == INFEASIBLE:
                draft.hard.append(unit)
                return True
        return False

    def integrals(self, profile: Profile, levels: Floats, weights: Floats) -> Floats:
        """The criterion's part on each panel, by a rule with one row of levels for each."""
        assert self.problem.criterion
        total = self.problem.criterion.total(self._true_ends(profile, levels))
        return np.asarray((weights * total * self.problem.criterion.density(levels, self._box.height)).sum(axis=1))

    def score(self, profile: Profile) -> float:
        assert self.problem.criterion
        if self.draft.floor and self.problem.criterion.power is not None:
            return float(self.integrals(profile, *LOBATTO.on(profile.panels)).sum())
        return profile.score(self.problem.criterion)

    def _true_ends(self, profile: Profile, levels: Floats) -> Floats:
        ends = profile.ends(np.stack([levels, np.maximum(levels, self.draft.floor)]))
        return np.stack([ends[0, ..., BEST], ends[1, ..., WORST]], axis=-1)

    def _learn(self, criterion: Criterion, profile: Profile, modelled: Floats) -> bool:
        draft, sides = self.draft, criterion.sides
        # A cost that closes in on 0 keeps some of the scale that it had.
        self._least_scale = self._least_scale or 1e-2 * profile.scale
        self._scale = max(profile.scale, self._least_scale)
        levels, weights = np.array(self._levels), np.array(list(draft.weights.values()))
        beyond = np.zeros((len(levels), 2))
        modelled = modelled.reshape(len(levels), -1) / criterion.lean[sides]
        beyond[:, sides] = (self._true_ends(profile, levels)[:, sides] - modelled) * SIGN[sides]
        self._error = float(weights @ criterion.total(beyond * SIGN))
        missed = (beyond * np.maximum(weights, 0.02)[:, None] > 0.3 * _MISS * self._scale) & self.problem.searched.any()
        grown = False
        for level, (best, worst) in zip(self._levels, missed, strict=True):
            if BEST in sides and self.problem.searched.any():
                unit = profile.unit(level, BEST)
                grown |= bool(best) and not np.allclose(unit, draft.best.get(level, np.nan), atol=1e-7)
                draft.best[level] = unit
            if worst:
                grown |= self._add_worst(level, profile.unit(max(level, draft.floor), WORST))
        return self._split(criterion, profile) | grown if criterion.power is not None else grown

    def _add_worst(self, level: float, unit: Floats) -> bool:
        known = self.draft.worst.setdefault(level, [])
        searched = self.problem.searched
        if any(np.allclose(unit[searched], other[searched], rtol=0, atol=1e-9) for other in known):
            return False
        known.append(unit)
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
        """Halve the panels whose integral is in dispute, the worst first. The plan will move, so only a few times."""
        draft, old = self.draft, self._levels
        for step in range(_SPLITS):
            panels, (added, errors) = self.panels, self._errors(criterion, profile)
            self._error += 0.0 if step else float(added.sum())
            # Only a node at α = 0 keeps the plan off a pole of the cost there.
            on_pole = profile.incomplete and not draft.hard and self.problem.safe == 0
            self.at_pole |= bool(errors[0] > 0.03 * self._scale) or on_pole
            errors[panels[:, 1] - panels[:, 0] < 2.0**-28] = 0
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
                draft.worst[level] = draft.worst[min(old, key=lambda near: abs(near - level))][-_INHERITED:]
                draft.best[level] = profile.unit(level, BEST)
                self._add_worst(level, profile.unit(max(level, draft.floor), WORST))
        return bool(new)
