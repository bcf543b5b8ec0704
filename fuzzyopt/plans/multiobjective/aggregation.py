"""The plan that best satisfies several goals and soft constraints together.

    μₖ = (worstₖ − costₖ) / (worstₖ − bestₖ), at most 1          maximise  γ·min μ + (1 − γ)·Σ wμ

γ is 1 for max-min (Zimmermann), 0 for the weighted sum (Tiwari, Dharmar and Rao), and between for Torabi and Hassini.
A plan can be dominated where this leaves a cost free to rise, so further stages press those down.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import FuzzyOptError, InfeasibleError, listing
from fuzzyopt.plans.multiobjective.epsilon_constraint import Aim, EpsilonConstraint, Step, weighted
from fuzzyopt.plans.multiobjective.goal_set import GoalSet
from fuzzyopt.plans.robust.shortfall import no_plan, unsolved
from fuzzyopt.program.program import Builder, pick
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, PROOF

_LARGEST_UNIT = 1024.0  # of a satisfaction, which keeps its rows within what the solvers resolve


@dataclass(frozen=True, eq=False)
class Ends:
    """Of every cost. Where the two are equal, a cost is held there and is fully satisfied."""

    best: Floats
    worst: Floats

    @property
    def ranges(self) -> Floats:
        return self.worst - self.best

    @property
    def unit(self) -> float:
        """Satisfactions are variables in this unit, in which their rows and prices are of the size of the costs'."""
        return float(np.clip(self.ranges[self.ranges > 0].min(initial=_LARGEST_UNIT), 1, _LARGEST_UNIT))

    def satisfactions(self, costs: Floats) -> Floats:
        free = self.ranges > 0
        return np.clip(np.divide(self.worst - costs, self.ranges, out=np.ones(len(costs)), where=free), 0, 1)

    def blend(self, gamma: float, weights: Floats) -> Aim:
        def aim(builder: Builder, costs: ca.SX, start: Floats) -> ca.SX:
            unit, free = self.unit, self.ranges > 0
            known, total = unit * self.satisfactions(start), ca.SX(0)
            for share, size, first, gains in (
                (gamma, 1, known.min(), np.ones(1)),
                (1 - gamma, int(free.sum()), known[free], weights[free]),
            ):
                if share and size:
                    levels = builder.variables(size, 0, unit, first)
                    builder.rows(pick(costs, free) + ca.SX(self.ranges[free] / unit) * levels, high=self.worst[free])
                    total -= share * ca.dot(ca.SX(gains), levels)
            return total

        return aim


class Aggregation:
    def __init__(self, goals: GoalSet, stages: EpsilonConstraint, gamma: float, weights: Floats) -> None:
        """`weights` are of every cost, and add up to 1."""
        self._goals, self.stages, self._count = goals, stages, len(goals.names)
        self._is_soft = np.arange(stages.count) >= self._count
        self._uncapped = np.full(stages.count, np.inf)
        self.steps: list[Step] = []
        """Every solve that the answer rests on."""
        self.payoff: dict[str, Step] = {}
        """By the goal that comes first."""
        self.ends = self._ends()
        self.answer = self._balanced(gamma, weights)

    def _solve(self, aim: Aim, caps: Floats, start: Step | None, share: float) -> Step:
        step = self.stages.solve(aim, caps, start, share)
        if step.status == SOLVED:
            self.steps.append(step)
            self.stages.problem.keep(self.stages.plan(step))
        return step

    def _alone(self, k: int) -> Aim:
        return weighted(np.eye(1, self.stages.count, k)[0])

    def _failure(self, step: Step, name: str) -> FuzzyOptError:
        return (
            no_plan(self.stages.problem)
            if step.status == INFEASIBLE
            else unsolved(self._goals.staged, step.status, name)
        )

    def _lexicographic(self, first: int, caps: Floats, share: float) -> Step:
        """One goal's optimum, with ties broken by the others in the model's order."""
        caps, step = caps.copy(), self.steps[-1] if self.steps else None
        for k in [first, *(k for k in range(self._count) if k != first)]:
            step = self._solve(self._alone(k), caps, step, share)
            if step.status != SOLVED and not (step.status == INFEASIBLE and np.isfinite(caps[self._is_soft]).any()):
                raise self._failure(step, self._goals.names[k])
            if step.status != SOLVED or step.unique:
                break
            caps[k] = step.costs[k]
        assert step
        return step

    def _ends(self) -> Ends:
        """As in Werners' method, the table has each goal's optimum with the soft constraints strict, and eased."""
        count, soft = self._count, int(self._is_soft.sum())
        best, worst = self._goals.given("best"), self._goals.given("worst")
        if np.isnan(best + worst).any():
            ways = {"": np.where(self._is_soft, -1.0, np.inf), ", eased": self._uncapped}
            left = count * (2 if soft else 1)
            for suffix, caps in list(ways.items())[: 2 if soft else 1]:
                for k, name in enumerate(self._goals.names):
                    step, left = self._lexicographic(k, caps, 1 / (count * (left + 1))), left - 1
                    self.payoff |= {name + suffix: step} if step.status == SOLVED else {}
            table = np.array([self.stages.scores(step) for step in self.payoff.values()])
            self._check_reach(table.min(axis=0), worst)
            best = np.where(np.isnan(best), np.fmin(table.min(axis=0), worst), best)
            tied = np.isnan(worst) & (table.max(axis=0) - best <= IMPROVED * np.abs(best) + 10 * FEASIBLE)
            worst = np.where(np.isnan(worst), np.maximum(table.max(axis=0), best), worst)
            best = np.where(tied, worst, best)
        return Ends(np.append(best, -np.ones(soft)), np.append(worst, np.zeros(soft)))

    def _check_reach(self, least: Floats, worst: Floats) -> None:
        for k in np.flatnonzero(least > worst + FEASIBLE * (1 + np.abs(worst))):
            raise InfeasibleError(
                f"The goal '{self._goals.names[k]}' reaches {self._goals.shown(least)[k]:.7g} at best, and the worst "
                f"that is accepted is {self._goals.shown(worst)[k]:.7g}. Ease its worst, or leave that out."
            )

    def _balanced(self, gamma: float, weights: Floats) -> Step:
        ends, names = self.ends, self._goals.names
        starts = [step for step in self.payoff.values() if (step.costs <= ends.worst).all()] or self.steps[-1:]
        start = max(starts, key=lambda step: weights @ ends.satisfactions(step.costs), default=None)
        step = self._solve(ends.blend(gamma, weights), np.where(ends.ranges > 0, np.inf, ends.worst), start, 0.5)
        if step.status == INFEASIBLE:
            if not self.steps and (anyhow := self.stages.solve(lambda *_: ca.SX(0), self._uncapped)).status != SOLVED:
                raise self._failure(anyhow, names[0])
            raise InfeasibleError(
                f"No plan keeps {listing(names)} within the worst that {'each' if names[1:] else 'it'} accepts. "
                "Ease a worst, or leave it out to take it from the payoff table."
            )
        if step.status != SOLVED:
            raise self._failure(step, "the goals together")
        if gamma == 1:
            least = ends.satisfactions(step.costs).min()
            caps = np.maximum(ends.worst - least * ends.ranges, step.costs)
            step = self._solve(ends.blend(0, weights), caps, step, 0.5)
        # The sum gives no reason to improve a cost that has no weight, or that is past a best which the user set.
        beatable = np.append(~np.isnan(self._goals.given("best")), self._is_soft[self._count :] & False)
        if (loose := (weights == 0) | (beatable & (ends.satisfactions(step.costs) >= 1 - PROOF))).any():
            prices = loose / np.where(ends.ranges > 0, ends.ranges, 1 + np.abs(ends.best))
            further = self._solve(weighted(prices / prices.max()), step.costs, step, 0.5)
            step = further if further.status == SOLVED else step
        return step

    def trade_off(self, levels: Floats) -> list[tuple[float, Step]]:
        """The best of a second goal with the first satisfied to each level, and the soft rows as they are."""
        points, ends, start = [], self.ends, self.answer
        caps = np.where(self._is_soft, self.answer.costs, np.inf)
        for done, level in enumerate(levels[::-1].tolist()):
            if self._goals.staged.settings.late:
                break
            caps[0] = ends.worst[0] - level * ends.ranges[0]
            solved = [step for step in list(self.payoff.values())[:2] if step.costs[0] == caps[0]]
            if solved and not self._is_soft.any():
                step = solved[0]
            else:
                step = self.stages.solve(self._alone(1), caps, start, 1 / (len(levels) - done))
            if step.status == SOLVED:
                points.append((level, start := step))
        return points[::-1]
