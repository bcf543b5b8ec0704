"""The search for the best plan: solve the counterpart, examine its plan on the whole cuts, add what was missing.

A plan that breaks a row or leaves no recourse adds that scenario. One whose cost has an end beyond the counterpart's
adds the end's scenario, and a panel on which the quadrature is off is halved.
"""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.feasible_start import FeasibleStart, find_start
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.plans.counterpart import Counterpart, Draft, Problem
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.profile import Profile
from fuzzyopt.plans.quadrature import GAUSS, LOBATTO, halves, panels_between
from fuzzyopt.plans.safety import hardest
from fuzzyopt.plans.two_stage import unit_of
from fuzzyopt.solvers.solutions import FAILED, INFEASIBLE, SOLVED, UNBOUNDED, Solutions

_MISS = 1e-8  # of an end or of a panel's integral, as a fraction of the cost's scale
_QUADRATURE = 2e-7  # over all the panels
_MOST_ROUNDS = 80
_MOST_OPERATIONS = 3_000_000  # in the counterpart
_MOST_PANELS = 48
_MOST_INTEGER_PANELS = 6  # where each scenario brings integers of its own
_INHERITED = 3
_SPLITS = 2
_REACH = 1e7
_WIDEST = 50


@dataclass(frozen=True, eq=False)
class Outcome:
    """`status` is a solver's. The last counterpart is kept for its multipliers, or to explain why it failed."""

    status: float
    counterpart: Counterpart
    solution: Solutions
    plan: Floats
    profile: Profile | None = None
    score: float = np.nan
    gap: float = np.nan
    """How far the score may be above the best one."""
    stopped: bool = False
    notes: tuple[str, ...] = ()


class Exchange:
    def __init__(self, problem: Problem, floor: float = 0.0) -> None:
        self._problem, self._staged, self._box = problem, problem.staged, problem.staged.box
        staged, size = self._staged, problem.copy.n_instructions()
        self._draft = Draft(staged.program.start[~staged.recourse], floor=floor)
        self._most_panels = int(np.clip(_MOST_OPERATIONS // (8 * size), 3, _MOST_PANELS))
        self._panels = panels_between([*self._box.knots, floor], max(self._most_panels // 4, 1))
        self._at_pole = False
        self._scale = self._least_scale = 0.0
        self._error = 0.0  # what the counterpart's score was off by, at the last plan examined
        self._set_levels()
        if problem.criterion and problem.searched.any():
            self._draft.worst = {level: [np.zeros(len(self._box)), np.ones(len(self._box))] for level in self._levels}
        if staged.adaptive.any():
            self._draft.hard.append((1 + np.nan_to_num(problem.recourse_structure.tightening)) / 2)

    @property
    def _levels(self) -> list[float]:
        return list(self._draft.weights)

    def _set_levels(self) -> None:
        """Gauss's nodes lie inside a panel, so a plan that settles on a kink at one of them shows as an error."""
        criterion = self._problem.criterion
        if criterion is None or criterion.power is None:
            self._draft.weights = {self._problem.lowest: 1 / len(criterion.sides)} if criterion else {}
            return
        first = (LOBATTO if self._at_pole else GAUSS).on(self._panels[:1])
        levels, weights = (np.append(*parts) for parts in zip(first, GAUSS.on(self._panels[1:]), strict=True))
        weights = weights * criterion.density(np.maximum(levels, 0.1 * levels[1]), self._box.height)
        self._draft.weights = dict(zip(levels.tolist(), weights.tolist(), strict=True))

    def run(self) -> Outcome:
        """Rounds that keep the integers and the basin follow each wide solve, until a wide solve finds no better."""
        staged, draft = self._staged, self._draft
        integers = int(staged.program.integer[~staged.recourse].sum())
        settled: list[Outcome] = []  # plans to which a round had nothing to add
        safe: Outcome | None = None  # the best plan so far, in case none settles
        wide, bound, stopped = True, -np.inf, False
        notes: tuple[str, ...] = ()
        for round_ in range(_MOST_ROUNDS):
            counterpart, found, boxed = self._solve(wide)
            if not found.solved[0]:
                if wide and (safe is None or found.status[0] == INFEASIBLE) and not settled:
                    return Outcome(found.status[0], counterpart, found, draft.start)
                if wide:
                    break
                wide = True
                continue
            solver, value = counterpart.solver, found.objective[0]
            draft.start = plan = counterpart.plan(found.x[0])
            if solver.program.integer.sum() > integers * wide:
                self._most_panels = min(self._most_panels, _MOST_INTEGER_PANELS)
            cut_short = bool(found.cut_short[0])
            if exhaustive := wide or (solver.convex and not integers):
                bound, notes, stopped = -np.inf if boxed else value - found.gap[0], solver.notes, cut_short
            grown, profile = self._examine(plan, solver.outputs(np.zeros((1, 0)), found)[0])
            if boxed and not grown:
                return Outcome(UNBOUNDED, counterpart, found, plan)
            latest = Outcome(SOLVED, counterpart, found, plan, profile, value + self._error)
            if (profile is not None or not grown) and not (safe and safe.score < latest.score - abs(self._error)):
                safe = latest
            if not grown:
                bar = min((other.score for other in settled), default=np.inf)
                settled.append(latest)
                near = 1e-7 * abs(latest.score)
                # Scattered starts find little among many variables, and cost much.
                futile = not integers and len(counterpart.program.start) > _WIDEST
                if exhaustive or stopped or futile or latest.score <= bound + near or latest.score >= bar - near:
                    break
            if safe and (staged.settings.late or (cut_short and not wide)):
                stopped = True
                break
            # The first counterpart knows few scenarios, and may well pick the wrong basin.
            wide = not grown or not (round_ or integers or solver.convex or not self._problem.searched.any())
        if safe is None:
            return Outcome(FAILED, counterpart, found, draft.start)
        best = min(settled or [safe], key=lambda outcome: outcome.score)
        return replace(best, gap=self._gap(best, bound), stopped=stopped, notes=notes)

    def _gap(self, best: Outcome, bound: float) -> float:
        """NaN unless the counterpart is a relaxation, and no scenario can be worse than those examined."""
        problem = self._problem
        if best.profile is None or not problem.criterion:
            return 0.0
        relaxation = (problem.freed == problem.searched).all() or BEST not in problem.criterion.sides
        if not (relaxation and best.profile.proved and problem.rows.proved and bound > -np.inf):
            return np.nan
        return max(best.score - bound, abs(best.score - best.solution.objective[0]))

    def _solve(self, wide: bool) -> tuple[Counterpart, Solutions, bool]:
        """With few scenarios the counterpart may be unbounded where the problem is not, so it is then boxed in."""
        problem = self._problem
        partial = len(problem.rows.searched) or (problem.criterion and problem.searched.any()) or self._draft.hard
        for reach in (np.inf, _REACH):
            counterpart = Counterpart(problem, self._draft, wide, reach)
            found = counterpart.solver.solve(np.zeros((1, 0)), thorough=2 if wide else 0)
            if found.status[0] != UNBOUNDED or not partial:
                break
        return counterpart, found, reach < np.inf

    def _examine(self, plan: Floats, ends: Floats) -> tuple[bool, Profile | None]:
        """Grow the draft by what the plan shows. Returns whether it grew, and the plan's cost if the plan is safe."""
        problem, staged = self._problem, self._staged
        if problem.rows.tighten(plan, problem.safe) | problem.domain.tighten(plan, problem.lowest):
            return True, None
        if self._lacks_recourse(plan):
            return True, None
        if problem.criterion is None:
            return False, None
        covered = problem.safe == problem.lowest == 0
        solver = staged.solver(staged.held(plan, None if covered else staged.guarded))
        origin = find_start(solver, self._box)
        if not isinstance(origin, FeasibleStart) or origin.level < self._box.height:
            return False, None
        profile = Profile(solver, self._box, origin, problem.worse if problem.lowest == 0 else None)
        return self._learn(problem.criterion, profile, ends), profile

    def _lacks_recourse(self, plan: Floats) -> bool:
        problem, draft = self._problem, self._draft
        if not draft.hard or not np.isnan(problem.recourse_structure.tightening).any():
            return False
        solver = self._staged.solver(self._staged.held(plan))
        p = hardest(self._staged, solver, np.array([problem.safe]))
        unit = unit_of(self._box, problem.safe, p[0])
        if solver.solve(p).status[0] != INFEASIBLE or any(np.allclose(unit, known) for known in draft.hard):
            return False
        draft.hard.append(unit)
        return True

    def _true_ends(self, profile: Profile, levels: Floats) -> Floats:
        ends = profile.ends(np.stack([levels, np.maximum(levels, self._draft.floor)]))
        return np.stack([ends[0, ..., BEST], ends[1, ..., WORST]], axis=-1)

    def _learn(self, criterion: Criterion, profile: Profile, modelled: Floats) -> bool:
        draft, sides = self._draft, list(criterion.sides)
        # A cost that closes in on 0 keeps some of the scale that it had.
        self._least_scale = self._least_scale or 1e-2 * profile.scale
        self._scale = max(profile.scale, self._least_scale)
        levels, weights = np.array(self._levels), np.array(list(draft.weights.values()))
        beyond = np.zeros((len(levels), 2))
        beyond[:, sides] = (self._true_ends(profile, levels)[:, sides] - modelled.reshape(len(levels), -1)) * SIGN[
            sides
        ]
        self._error = float(weights @ (beyond @ SIGN))
        missed = (
            beyond * np.maximum(weights, 0.02)[:, None] > 0.3 * _MISS * self._scale
        ) & self._problem.searched.any()
        grown = False
        for level, (best, worst) in zip(self._levels, missed, strict=True):
            if BEST in sides and self._problem.searched.any():
                unit = profile.unit(level, BEST)
                grown |= bool(best) and not np.allclose(unit, draft.best.get(level, np.nan), atol=1e-7)
                draft.best[level] = unit
            if worst:
                grown |= self._add_worst(level, profile.unit(max(level, draft.floor), WORST))
        return self._split(criterion, profile) | grown if criterion.power is not None else grown

    def _add_worst(self, level: float, unit: Floats) -> bool:
        known = self._draft.worst.setdefault(level, [])
        searched = self._problem.searched
        if any(np.allclose(unit[searched], other[searched], rtol=0, atol=1e-9) for other in known):
            return False
        known.append(unit)
        return True

    def _errors(self, criterion: Criterion, profile: Profile) -> tuple[Floats, Floats]:
        """What a finer rule adds to each panel's integral, and how far either of two other rules disputes it."""
        panels = self._panels

        def integrals(levels: Floats, weights: Floats) -> Floats:
            total = self._true_ends(profile, levels).sum(axis=-1) * criterion.density(levels, self._box.height)
            return np.asarray((weights * total).reshape(len(panels), -1).sum(axis=1))

        rules = GAUSS.on(panels), LOBATTO.on(panels), LOBATTO.on(halves(panels))
        self._true_ends(profile, np.concatenate([levels.ravel() for levels, _ in rules]))  # in one search
        with np.errstate(invalid="ignore"):
            used, whole, finer = (integrals(*rule) for rule in rules)
            used[0] = whole[0] if self._at_pole else used[0]
            errors = np.maximum(np.abs(used - finer), np.abs(used - whole) / 4)
            added, errors = (np.where(np.isnan(array), np.inf, array) for array in (finer - used, errors))
        return added, errors

    def _split(self, criterion: Criterion, profile: Profile) -> bool:
        """Halve the panels whose integral is in dispute, the worst first. The plan will move, so only a few times."""
        draft, old = self._draft, self._levels
        for step in range(_SPLITS):
            panels, (added, errors) = self._panels, self._errors(criterion, profile)
            self._error += 0.0 if step else float(added.sum())
            # Only a node at α = 0 keeps the plan off a pole of the cost there.
            self._at_pole |= bool(errors[0] > 0.03 * self._scale)
            errors[panels[:, 1] - panels[:, 0] < 2.0**-28] = 0
            worst = np.argsort(-errors)[: max(self._most_panels - len(panels), 0)]
            chosen = np.isin(np.arange(len(panels)), worst) & (errors > _MISS * self._scale)
            if not chosen.any() or errors.sum() <= _QUADRATURE * self._scale:
                break
            self._panels = np.sort(np.vstack([panels[~chosen], halves(panels[chosen])]), axis=0)
        self._set_levels()
        new = [level for level in self._levels if level not in old]
        if self._problem.searched.any():
            self._true_ends(profile, np.array(new))
            for level in new:
                draft.worst[level] = draft.worst[min(old, key=lambda near: abs(near - level))][-_INHERITED:]
                draft.best[level] = profile.unit(level, BEST)
                self._add_worst(level, profile.unit(max(level, draft.floor), WORST))
        return bool(new)
