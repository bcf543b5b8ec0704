"""Deciding again, as a decision was made, on a changed copy of its model."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from fuzzyopt.errors import FuzzyOptError, InfeasibleError, InputError, listing
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.params import fuzzify, fuzzy_params
from fuzzyopt.plans.criteria import criterion_named
from fuzzyopt.plans.deciding import decide
from fuzzyopt.plans.evaluating import evaluate
from fuzzyopt.plans.robust.shortfall import Unbounded
from fuzzyopt.reformulations.logic import binaries_for_booleans
from fuzzyopt.results.plan_result import Decision
from fuzzyopt.solvers.watchdog import Overrun
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.what_if.subjects import Subject, subjects_of
from fuzzyopt.tolerances import FEASIBLE, IMPROVED, PROOF, SMALL

T = TypeVar("T")

_SOLVE_SHARE = 0.5  # of the whole time limit, so that one hard question leaves room for others
_NO_PLAN = {math.inf: "No plan is safe.", -math.inf: "The objective is then unbounded."}
_MOST_CHANGES = 4  # that are named, besides the choices that come and go


@dataclass
class Answers:
    """A table as it grows. Its question is a generator, which yields between solves so that tables can take turns."""

    rows: list[tuple[Any, ...]] = field(default_factory=list)
    pending: dict[str, None] = field(default_factory=dict)
    """What has not been answered yet, in order."""
    proved: bool = True
    """Whether the answers that take no row are proved."""
    note: str = ""
    """What the table does not cover."""

    def settle(self, name: str, *row: Any) -> None:
        self.rows += [row] * bool(row)
        del self.pending[name]


class Outcome(NamedTuple):
    extra_cost: float
    """Over the decision's; inf if no plan is safe, and NaN if the solver gave nothing."""
    proved: bool
    values: Mapping[str, float] | None = None


class Copy:
    """A copy of a model, changed through the original's components."""

    def __init__(self, model: Any) -> None:
        self._root = (model.model() or model).clone()
        self.model = self._root if model.parent_block() is None else self[model]

    def __getitem__(self, component: Any) -> Any:
        return self._root.find_component(component)

    def require(self, rows: Iterable[Any]) -> None:
        added = pyo.ConstraintList()
        self.model.add_component(unique_component_name(self.model, "_what_if"), added)
        for row in rows:
            added.add(row)


Change = Callable[[Copy], None]


def split(group: list[T], suspects: list[T]) -> list[list[T]]:
    """Each suspect alone and the others together; or two halves, if there is no suspect."""
    if not suspects:
        return [group[: len(group) // 2], group[len(group) // 2 :]]
    others = [member for member in group if member not in suspects]
    return [[member] for member in suspects] + [others] * bool(others)


def central_value(expression: Any) -> float:
    """With the variables and Params at the values that they hold; NaN if it has none."""
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


class Resolver:
    def __init__(self, model: Any, decision: Decision, budget: Budget) -> None:
        if any(rule.slopes for rule in decision._rules.values()):
            raise InputError(
                "what_if compares plans by their values, so it takes no decision with rules. Leave out adapt, "
                "or use vary."
            )
        self._own = Copy(model)  # it keeps a block's outer model alive
        self.model, self.decision, self._budget = self._own.model, decision, budget
        binaries_for_booleans(self.model)
        known = {one.name: one for one in walking.entries(self.model.model() or self.model, pyo.Var)}
        if foreign := [name for name in (*decision.values, *decision.recourse) if name not in known]:
            raise InputError(f"The decision is not of this model, which has no variable {listing(foreign, 3)}.")
        self.plan = {name: known[name] for name in decision.values}
        self._hold(decision.values)
        self.subjects = subjects_of(self.model, self.plan)
        self.amounts = self._amounts(decision.values)
        self.criterion = criterion_named(decision.criterion, decision.optimism, decision.defuzzify)
        self.sense = -1 if decision.maximise else 1
        self.size = max(abs(end) for end in (decision.score, *decision.objective.support) if math.isfinite(end))
        # With recourse, the same plan is scored anew by quadrature, and so only to that accuracy.
        self.noise = (IMPROVED if decision.recourse else FEASIBLE) * self.size
        self.failures: dict[str, None] = {}

    def solve(self, change: Change) -> Outcome:
        """The best plan of the changed model. Raises Overrun once the time is up."""
        base, (model, seconds) = self.decision, self._changed(change)
        how: dict[str, Any] = {"optimism": base.optimism, "defuzzify": base.defuzzify, "time_limit": seconds}
        try:
            found = decide(model, base.criterion, base.asked_necessity, base.recourse, **how)
        except InfeasibleError:
            return Outcome(math.inf, base.status == "optimal")
        except Unbounded:
            return Outcome(-math.inf, base.status == "optimal")
        except FuzzyOptError as error:
            return Outcome(self._failed(error), False)
        if found.status == "time_limit" and (seconds or 0) < _SOLVE_SHARE * self._budget.seconds < math.inf:
            raise Overrun("It had only the last of the time.")
        # A variable that nothing uses any more stays as it was.
        values = {name: found.values.get(name, value) for name, value in base.values.items()}
        return Outcome(self._over(found.score), base.status == found.status == "optimal", values)

    def rescore(self, change: Change) -> float:
        """What a change adds to the score of the decision's own plan, whether or not that is still safe."""
        model, seconds = self._changed(change)
        for param, number in list(fuzzy_params(model)) if self.decision.defuzzify == "parameters" else ():
            fuzzify(param, number.defuzzify(self.criterion.defuzzifier or ""))
        try:
            cost = evaluate(model, self.decision.values, self.decision.recourse, time_limit=seconds).objective
        except FuzzyOptError as error:
            return self._failed(error)
        if self.decision.defuzzify == "parameters":
            return self._over(cost.core[0])
        if self.criterion.power is None:  # it reads one cut, and the others may be unbounded
            ends = cost.cut(self.criterion.level * cost.height)[:: self.sense]
            return self._over(float(self.criterion.total(np.array(ends))) / 2)
        is_bounded = all(map(math.isfinite, cost.support))
        return self._over(self.criterion.of(cost, self.decision.maximise)) if is_bounded else math.nan

    def broken_by(self, values: Mapping[str, float]) -> set[str]:
        """The rows of the unchanged model that a plan can break, as far as that is quickly known."""
        try:
            return set(evaluate(self.model, values, self.decision.recourse, time_limit=self._seconds()).violations)
        except FuzzyOptError:
            return set()

    def is_the_plan(self, values: Mapping[str, float]) -> bool:
        return all(math.isclose(values[name], own, rel_tol=PROOF) for name, own in self.decision.values.items())

    def changes(self, outcome: Outcome) -> str:
        """Who gains and who loses: every choice that comes or goes, and then the largest of the other changes."""
        if (values := outcome.values) is None:
            return _NO_PLAN.get(outcome.extra_cost, "The solver gave no answer.")
        before, after = self.amounts, self._amounts(values)
        moves = {name: after[name] - own for name, own in before.items() if abs(after[name] - own) > FEASIBLE}
        moves = {name: move for name, move in moves.items() if abs(move) > PROOF * abs(before[name])}
        flipped = {one.name for one in self.subjects.choices if one.is_taken(values) != self.takes(one)}
        ranked = sorted(moves, key=lambda name: (name not in flipped, -abs(moves[name])))
        shown = ranked[: max(len(flipped & moves.keys()), _MOST_CHANGES)]
        texts = [f"{name} {moves[name]:+,.{'0f' if abs(moves[name]) >= 1 / SMALL else '3g'}}" for name in shown]
        return "; ".join(texts + [f"{len(ranked) - len(shown):,} more"] * (len(ranked) > len(shown)))

    def takes(self, choice: Subject) -> bool:
        return choice.is_taken(self.decision.values)

    def _hold(self, values: Mapping[str, float]) -> None:
        for name, variable in self.plan.items():
            if not variable.fixed:
                variable.set_value(values[name], skip_validation=True)

    def _amounts(self, values: Mapping[str, float]) -> dict[str, float]:
        self._hold(values)
        found = {name: central_value(amount) for name, amount in self.subjects.amounts.items()}
        self._hold(self.decision.values)  # so every solve starts from the decision
        return found

    def _seconds(self) -> float | None:
        if self._budget.spent:
            raise Overrun("The time is up.")
        left = self._budget.share()
        return left and min(left, _SOLVE_SHARE * self._budget.seconds)

    def _changed(self, change: Change) -> tuple[Any, float | None]:
        change(copy := Copy(self.model))
        return copy.model, self._seconds()

    def _over(self, score: float) -> float:
        extra = self.sense * (score - self.decision.score)
        return 0.0 if abs(extra) <= self.noise else extra

    def _failed(self, error: FuzzyOptError) -> float:
        if isinstance(error, Overrun) or self._budget.spent:
            raise Overrun(str(error))
        self.failures[str(error)] = None
        return math.nan
