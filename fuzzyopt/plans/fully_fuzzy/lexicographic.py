"""`fully_fuzzy`: a linear program whose variables are fuzzy numbers, solved criterion by criterion.

A lexicographic inequality asks that the first margin dₖ that is not 0 be positive. All start with d₁ ≥ 0 alone. One
that an answer breaks gets binaries: dₖ ≥ ε·yₖ − Mₖ·(y₁ + … + yₖ₋₁), where Mₖ is as far as dₖ can fall, and ε stands
for "above 0" (Pérez-Cañedo and Concepción-Morales).
"""

import time
import warnings
from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np
import pyomo.environ as pyo

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.conflict import conflict_at
from fuzzyopt.errors import FuzzyOptWarning, InfeasibleError, InputError, ModelError, SolverError, listing, suggestion
from fuzzyopt.fuzzy.number import Triangular
from fuzzyopt.modelling.checks import LOGICAL, check_model
from fuzzyopt.modelling.dependence import refuse_dependence
from fuzzyopt.modelling.marks import marks_in
from fuzzyopt.modelling.stages import Adaptation
from fuzzyopt.plans.fully_fuzzy.vertex_model import VertexModel
from fuzzyopt.plans.multiobjective.epsilon_constraint import Aim, EpsilonConstraint, Step
from fuzzyopt.plans.multiobjective.goal_set import GoalSet
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.program.program import Builder, column
from fuzzyopt.reformulations.chain import reformulate
from fuzzyopt.results import naming
from fuzzyopt.results.fuzzy_plan import FuzzyPlan
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solutions import INFEASIBLE, SOLVED, UNBOUNDED
from fuzzyopt.solvers.watchdog import watched
from fuzzyopt.tolerances import BROKEN

_INEQUALITIES = ("vertices", "lexicographic")
_STRICT = 4e-6  # ε, for margins that are scaled to about 1
_FARTHEST = 1e4  # M, where a margin can fall without limit
_MARGIN = (
    "A lexicographic inequality is strict at this answer by about a millionth of its size. The best value is then only "
    "approached, and the later criteria depend on that margin."
)


class _Lexicographic:
    """The stages' costs are the criteria, and then the margins of each inequality by each criterion."""

    def __init__(self, stages: EpsilonConstraint, count: int) -> None:
        self._stages, self._count, self._uncapped = stages, count, np.full(stages.count, np.inf)
        self.falls: dict[int, Floats] = {}
        """M for the inequalities that have binaries, by the place of their first margin."""
        self.steps: list[Step] = []

    def _aim(self, k: int) -> Aim:
        def aim(builder: Builder, costs: ca.SX, start: Floats) -> ca.SX:
            for first, falls in self.falls.items():
                margins, known = costs[first : first + self._count], start[first : first + self._count - 1]
                strict = column([builder.variables(len(known), 0, 1, known > _STRICT / 2, True), 0])
                earlier = ca.cumsum(strict) - strict
                builder.rows(margins - _STRICT * strict + ca.SX(np.minimum(falls, _FARTHEST) + _STRICT) * earlier, 0)
            return costs[k]

        return aim

    def _fall(self, place: int) -> float:
        step = self._stages.solve(lambda _, costs, __: costs[place], self._uncapped, share=0.1)
        return max(-step.costs[place], 0.0) if step.proved else np.inf

    def run(self) -> Step:
        """The last step. If it is not solved, `steps` has those before it."""
        while True:
            caps, step, self.steps = self._uncapped.copy(), None, []
            for k in range(self._count):
                step = self._stages.solve(self._aim(k), caps, step, 0.5)
                if step.status != SOLVED:
                    return step
                caps[k], self.steps = step.costs[k], [*self.steps, step]
            assert step
            margins = step.costs.reshape(-1, self._count)
            decisive = margins[np.arange(len(margins)), (np.abs(margins) > BROKEN).argmax(axis=1)]
            broken = [i * self._count for i in np.flatnonzero(decisive < -BROKEN).tolist() if i]
            if not broken:
                return step
            if set(broken) <= self.falls.keys():
                raise SolverError("The solver could not settle the lexicographic inequalities. Use 'vertices'.")
            for first in set(broken) - self.falls.keys():
                self.falls[first] = np.array([0.0, *map(self._fall, range(first + 1, first + self._count))])


@watched
def fully_fuzzy(
    model: Any,
    inequalities: str = "vertices",
    *,
    ranking: str | Sequence[str] | None = None,
    crisp: Any = (),
    time_limit: float | None = None,
) -> FuzzyPlan:
    """Solve a linear model in which each variable is a triangle, or a trapezoid if any Param is.

    Equalities hold at each vertex. The answer is no plan to carry out: for one, use `decide`.

    Args:
        model: a linear Pyomo model. An integer variable has integer vertices. It is not changed.
        inequalities: `vertices` to hold at each vertex, or `lexicographic` to hold by the ranking.
        ranking: criteria in order, each optimised in the objective's sense: `core`, `width`, `spread`, `lowest`,
            `highest`, or a linear defuzzifier. The default, `signed_distance`, `core`, `width`, breaks their ties.
        crisp: variables that stay single numbers, by name or component.
        time_limit: seconds. The call ends within a fifth more and two seconds, with the best result so far or else a
            SolverError.
    """
    began, settings = time.perf_counter(), Settings.of(time_limit=time_limit)
    if inequalities not in _INEQUALITIES:
        raise InputError(f"Unknown inequalities {inequalities!r}. {suggestion(inequalities, _INEQUALITIES)}")
    if kinds := check_model(model) & LOGICAL:
        raise ModelError(f"fully_fuzzy takes only linear models, and this one has a {min(kinds)}. Use decide.")
    refuse_dependence(model, "fully_fuzzy", "Use decide.")
    for entry in (entry for entry, mark in marks_in(model) if type(mark) is Adaptation):
        raise ModelError(f"'{entry.name}' adapts by a rule, and fully_fuzzy makes no plan. Use decide.")
    objectives, prepared = list(model.component_data_objects(pyo.Objective, active=True)), reformulate(model)
    if len(objectives) != 1:
        raise ModelError(f"fully_fuzzy takes one active objective, and the model has {len(objectives)}.")
    variables, objective = list(model.component_data_objects(pyo.Var)), objectives[0]
    single = set(naming.select(() if crisp is None else crisp, [one.name for one in variables], "variable"))
    crisp_model = VertexModel(model, objective, ranking, inequalities == "lexicographic", single)
    with warnings.catch_warnings(action="ignore", category=FuzzyOptWarning):
        goals = GoalSet.of(crisp_model.model, settings)
    staged, names = goals.staged, list(crisp_model.criteria)
    margins = staged.compiled.showing([one.name for one in crisp_model.model.margins.values()]).program.outputs
    stages = EpsilonConstraint(Problem(staged, None, pinned=np.zeros(0), goals=column([goals.costs, margins])))
    search = _Lexicographic(stages, len(names))
    step = search.run()
    if step.status == INFEASIBLE:
        among = conflict_at(crisp_model.model, staged.compiled, np.zeros(0), settings).names
        raise InfeasibleError(
            f"No fuzzy values meet {'the lexicographic inequalities' if search.falls else among}. A product is at "
            "least as vague as its fuzzy Param, so the other side must be that vague too. Widen it, or use decide."
        )
    if step.status != SOLVED:
        reason = "is unbounded" if step.status == UNBOUNDED else "has no optimum that the solver could find"
        raise SolverError(f"The {names[len(search.steps)]} of '{objective.name}' {reason}. Give the variables bounds.")

    values, value = crisp_model.numbers(staged.values(stages.plan(step)))
    values |= {one.name: Triangular(*[one.value] * 3) for one in variables if one.fixed and one.value is not None}
    told = [*prepared.notes, *prepared.doubts]
    if idle := [one.name for one in variables if one.name not in values]:
        told.append(f"No objective or constraint determines {listing(idle)}, so the results leave it out.")
    proved = all(one.proved for one in search.steps) and all(
        falls.max() <= _FARTHEST for falls in search.falls.values()
    )
    stopped = any(one.gap > 0 for one in search.steps)
    narrowly = np.isclose(step.costs[len(names) :], _STRICT, rtol=0, atol=BROKEN / 2).any()
    return FuzzyPlan(
        values={one.name: values[one.name] for one in variables if one.name in values},
        objective=value,
        objective_name=objective.name,
        maximise=not objective.is_minimizing(),
        inequalities=inequalities,
        ranking=tuple(names),
        status="optimal" if proved and not prepared.doubts else "time_limit" if stopped else "local",
        solves=dict(+staged.counts),
        seconds=time.perf_counter() - began,
        warnings=(*told, *[_MARGIN] * bool(narrowly)),
    )
