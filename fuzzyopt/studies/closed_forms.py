"""A loaded model's closed form: in place of the solver, or beside it."""

from __future__ import annotations

import contextlib
import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.core import Objective, Var

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import FuzzyOptError, FuzzyOptWarning, InputError, ModelError
from fuzzyopt.fuzzy.alphas import levels_from
from fuzzyopt.modelling.dependence import links_in, refuse_dependence
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.results.sweep_result import SIDES, SweepResult
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.changes import Effect, changes
from fuzzyopt.studies.closed_ends import sweep_by_formula
from fuzzyopt.studies.closed_source import Formula, Source, inapplicable
from fuzzyopt.studies.closed_source import flatten as flatten
from fuzzyopt.uncertainty.box import Box

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyopt.studies.closed_rules import Rules

_TRIED_CORNERS = 16
_HAIR, _TRIED_PARAMETERS = 1e-6, 20  # how far, and in how many parameters, a scenario is moved to cross a tie
_TIE = "The scenario is a tie between two optima, and this is the one that the solver took."

_Answer = Callable[[Floats], tuple[dict[str, float], str]]
"""The outputs in a scenario, and a note. There are none where the closed form does not apply."""
_Progress = Callable[[int, int], None] | None


def closed_form(model: Any, alphas: int | Sequence[float] = 11, outputs: Any = None) -> SweepResult:
    """The exact cuts of a loaded model, from its closed form and with no solver.

    It is refused with a ModelError if the model has been changed since `load`, or if the closed form does not hold in
    every scenario. Of the shipped models, `order_splitting` has a closed form for its cuts.
    """
    source, levels = Source.of(model), levels_from(alphas)
    refuse_dependence(model, "The closed form of the cuts", "Sweep with the solver, and compare it at its witnesses.")
    try:
        if not hasattr(source.module, "closed_form_cuts"):
            name = source.instance.model_name
            raise ModelError(f"That of '{name}' solves one scenario, and does not say where the ends of a cut lie.")
        for change in changes(model, source.build(model)):
            raise ModelError(f"The model has changed since it was loaded: {change.words}.")
        return sweep_by_formula(model, source, levels, outputs)[0]
    except ModelError as error:
        raise ModelError(f"{inapplicable(error)} Sweep with the solver instead.") from None


def compare(model: Any, result: SweepResult | None = None) -> pd.DataFrame:
    """Each end of a sweep of a loaded model, beside the closed form. The model is swept unless `result` is given.

    The columns are `output`, `alpha`, `side`, `solver`, `closed_form`, `difference`, `note` and `unextended`. Where the
    closed form does not apply, its value is NaN and the note says why. `unextended` is the closed form's end for the
    model without the limits and rules that were added to it.
    """
    from fuzzyopt.cuts.sweeping import sweep

    Source.of(model)
    if result is None:
        result = sweep(model)
    elif not isinstance(result, SweepResult):
        raise InputError(f"result must be what sweep returns, not {type(result).__name__}.")
    return side_by_side(model, result, Budget(None))


def side_by_side(model: Any, result: SweepResult, budget: Budget, progress: _Progress = None) -> pd.DataFrame:
    """The table of `compare`. An end that there was no time for has a note that says so.

    For an extended model, its `attrs` have the `objective`, its `sense`, and whether only `rules` were added.
    """
    import pandas as pd

    source, about = Source.of(model), {}
    supports = {param.name: number.support for param, number in fuzzy_params(model)}
    if any(supports.get(name) != number.support for name, number in result.parameters.items()):
        raise InputError("result is not a sweep of this model: their fuzzy parameters differ.")
    solver = result._ends.value[:, result._ends.asked]
    try:
        extension = _Extension(model, source, result.parameters)
        if extension.effect is None:
            values, notes = _unextended(model, source, result, budget, progress)
            unextended = values
        else:
            with warnings.catch_warnings(action="ignore", category=FuzzyOptWarning):  # the sweep has given them
                unextended = extension.unextended_ends(result, budget)
                values, notes = _at_witnesses(extension.at, result, budget, progress)
            sense = next((int(goal.sense) for goal in model.component_data_objects(Objective, active=True)), 1)
            about = {"objective": result.objective, "sense": sense, "rules": extension.effect is Effect.RESTRICTS}
    except ModelError as error:
        if error.__cause__ is not None:  # a fault in the user's own file
            raise
        values = unextended = np.full(solver.shape, np.nan)
        notes = np.full(solver.shape, inapplicable(error), object)
    rows = pd.MultiIndex.from_product([result.outputs, result.alphas, SIDES], names=["output", "alpha", "side"])
    columns = {"solver": solver, "closed_form": values, "difference": solver - values, "note": notes}
    arrays = {name: array.ravel() for name, array in (columns | {"unextended": unextended}).items()}
    table = pd.DataFrame(arrays, index=rows).reset_index()
    table.attrs.update(about)
    return table


def why_uncovered(model: Any) -> str | None:
    """Why the closed form has nothing to say in any of a few scenarios: the centre and some corners. Else None."""
    numbers = {param.name: number for param, number in fuzzy_params(model)}
    box, source = Box(list(numbers.values())), Source.of(model)
    low, high = box.bounds(0)
    corners = np.where(np.random.default_rng(0).random((_TRIED_CORNERS, len(box))) < 0.5, low, high)
    try:
        formula = _Extension(model, source, numbers).formula
    except ModelError as error:
        return inapplicable(error)
    if any(formula.at(scenario)[0] for scenario in (box.centre, low, high, *corners)):
        return None
    return formula.at(box.centre)[1]


class _Extension:
    """A model beside the plain one, which has neither its built-in limits nor what was done to it in Python."""

    def __init__(self, model: Any, source: Source, parameters: Iterable[str]) -> None:
        self._model, self._parameters, self._source = model, list(parameters), source
        self._original = source.build(model)
        self._worst = max(changes(model, self._original), key=lambda change: change.effect, default=None)
        if self._worst and self._worst.effect is Effect.OTHER_DATA:
            raise ModelError(f"The model has changed since it was loaded: {self._worst.words}.")
        self._plain_source = source.without_limits()
        limited = self._plain_source is not source
        self._plain = self._plain_source.build(model) if limited else self._original
        self.effect = self._worst.effect if self._worst else Effect.RESTRICTS if limited else None

    @cached_property
    def formula(self) -> Formula:
        """Of the plain model."""
        return Formula(self._plain_source, self._plain, self._model, self._parameters)

    @cached_property
    def _with_limits(self) -> Formula:
        return Formula(self._source, self._original, self._model, self._parameters)

    @cached_property
    def _rules(self) -> Rules:
        from fuzzyopt.solvers.settings import Settings
        from fuzzyopt.studies.closed_rules import Rules

        return Rules(self._model, Settings())

    @cached_property
    def _outputs(self) -> tuple[set[str], set[str]]:
        """The names of the plain model's objective, and of its variables."""
        objectives = self._plain.component_data_objects(Objective, active=True)
        return {goal.name for goal in objectives}, {var.name for var in self._plain.component_data_objects(Var)}

    @cached_property
    def _added(self) -> set[str]:
        """The variables that the plain model lacks. They may have several best values."""
        return {variable.name for variable in self._model.component_data_objects(Var)} - self._outputs[1]

    def at(self, scenario: Floats) -> tuple[dict[str, float], str]:
        """The plain model's optimum, where that is the extended model's too."""
        if self._worst and self.effect is Effect.REWRITES:
            return {}, inapplicable(f"{self._worst.words}, which may do more than bar some solutions.")
        answer, note = self.formula.at(scenario)
        if not answer:
            return answer, note
        if not any(names <= answer.keys() for names in self._outputs):
            return {}, inapplicable("To be checked against added rules, it must give the objective or every variable.")
        if objection := self._rules.objection(scenario, answer):
            accepted, refusal = (answer, "") if self._plain is self._original else self._with_limits.at(scenario)
            return {}, inapplicable(objection) if accepted else f"{refusal} {objection}"
        return {name: value for name, value in answer.items() if name not in self._added}, note

    def unextended_ends(self, result: SweepResult, budget: Budget) -> Floats:
        """The closed form's ends for the plain model, in the shape of the result's. The solver may find where."""
        from fuzzyopt.cuts.sweeping import sweep

        plain, source = self._plain, self._plain_source
        ends = np.full((len(result.outputs), len(result.alphas), len(SIDES)), np.nan)
        shared = self._outputs[0] | self._outputs[1]
        rows = [row for row, name in enumerate(result.outputs) if name in shared]
        names = [result.outputs[row] for row in rows]
        if not rows or budget.spent or any(links_in(self._model)):  # the plain model has the whole box
            return ends
        if exact := _by_cuts(plain, source, result.alphas, names):
            ends[rows] = exact[0]
        elif any(self.formula.at(result._ends.scenarios[k])[0] for k in _first_witnesses(result)):
            seconds = budget.share(0.5)
            swept = sweep(plain, result.alphas, names, time_limit=seconds)
            if seconds is None or swept.seconds < seconds:  # or else its ends may be too narrow
                ends[rows] = _at_witnesses(Formula(source, plain, plain, swept.parameters).at, swept, budget, None)[0]
        return ends


def _first_witnesses(result: SweepResult) -> list[int]:
    return [k for k in np.unique(result._ends.witness[0]).tolist() if k >= 0]


def _unextended(
    model: Any, source: Source, result: SweepResult, budget: Budget, progress: _Progress
) -> tuple[Floats, Any]:
    on_the_box = None if any(links_in(model)) else _by_cuts(model, source, result.alphas, result.outputs)
    return on_the_box or _at_witnesses(Formula(source, model, model, result.parameters).at, result, budget, progress)


def _by_cuts(model: Any, source: Source, alphas: Sequence[float], outputs: Sequence[str]) -> tuple[Floats, Any] | None:
    """The closed form's own ends, if it has them. They check the solver's search as well as its solves."""
    if not hasattr(source.module, "closed_form_cuts"):
        return None
    try:
        exact, remarks = sweep_by_formula(model, source, alphas, outputs)
    except FuzzyOptError:
        return None
    values = exact._ends.value[:, exact._ends.asked]
    by_level = np.array([remarks[alpha] for alpha in alphas], object)
    return values, np.broadcast_to(by_level[:, None], values.shape)


def _at_witnesses(formula: _Answer, result: SweepResult, budget: Budget, progress: _Progress) -> tuple[Floats, Any]:
    """The closed form in the scenario where the solver reached each end."""
    ends = result._ends
    solver, witness = ends.value[:, ends.asked], ends.witness[:, ends.asked]
    values, notes = np.full(solver.shape, np.nan), np.full(solver.shape, "This end has no scenario to check.", object)
    served = defaultdict(list)
    for end in zip(*np.nonzero(witness >= 0), strict=True):
        served[witness[end]].append(end)
    for done, (number, group) in enumerate(served.items()):
        if progress:
            progress(done, len(served))
        scenario = ends.scenarios[number]
        answer, note = ({}, "The time limit left no room to compare.") if budget.spent else formula(scenario)
        for end in group:
            output = result.outputs[end[0]]
            values[end] = answer.get(output, math.nan)
            notes[end] = note if output in answer or not answer else "The closed form does not give this output."
            if output in answer and not _close(values[end], solver[end]):
                tied = _across_a_tie(formula, scenario, output, solver[end])
                values[end], notes[end] = (values[end], note) if tied is None else (tied, _TIE)
    return values, notes


def _across_a_tie(formula: _Answer, scenario: Floats, output: str, target: float) -> float | None:
    """An end can lie just where an integer switches. The other optimum then shows a hair's breadth away."""
    for column in range(min(len(scenario), _TRIED_PARAMETERS)):
        for factor in (1 - _HAIR, 1 + _HAIR):
            nearby = scenario.copy()
            nearby[column] *= factor
            # The hair's breadth may also lead out of the model's domain.
            with contextlib.suppress(ModelError):
                value = formula(nearby)[0].get(output, math.nan)
                if _close(value, target):
                    return value
    return None


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-4, abs_tol=1e-6)
