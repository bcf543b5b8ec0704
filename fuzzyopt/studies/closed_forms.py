"""A loaded model's closed form: in place of the solver, or beside it."""

from __future__ import annotations

import contextlib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import FuzzyOptError, InputError, ModelError
from fuzzyopt.fuzzy.alphas import levels_from
from fuzzyopt.fuzzy.box import FuzzyBox
from fuzzyopt.inputs.instances.loading import Instance, instance_of
from fuzzyopt.inputs.scripts import user_code
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.results.sweep_result import SIDES, SweepResult
from fuzzyopt.studies.budget import Budget
from fuzzyopt.studies.changes import first_change
from fuzzyopt.studies.closed_ends import sweep_by_formula
from fuzzyopt.studies.crisp_data import places_of, with_values

if TYPE_CHECKING:
    import pandas as pd

_TRIED_CORNERS = 16
_TIE = "The scenario is a tie between two optima, and this is the one that the solver took."


def _instance(model: Any) -> Instance:
    instance = instance_of(model)
    if instance is None:
        raise ModelError("A closed form belongs to a model file, so the model must come from fo.load.")
    if not hasattr(instance.module, "closed_form"):
        raise ModelError(
            f"The model '{instance.model_name}' has no closed form: its file defines no closed_form(data)."
        )
    return instance


def _check_unchanged(model: Any, instance: Instance) -> None:
    change = first_change(model, instance.build())
    if change:
        raise ModelError(f"The model has changed since it was loaded: {change}.")


def closed_form(model: Any, alphas: int | Sequence[float] = 11, outputs: Any = None) -> SweepResult:
    """The exact cuts of a loaded model, from its closed form and with no solver.

    It is refused with a ModelError if the model has been changed since `load`, or if the closed form does not hold in
    every scenario. Of the shipped models, `order_splitting` has a closed form for its cuts.
    """
    instance, levels = _instance(model), levels_from(alphas)
    try:
        if not hasattr(instance.module, "closed_form_cuts"):
            raise ModelError(
                f"That of '{instance.model_name}' solves one scenario, and does not say where the ends of a cut lie."
            )
        _check_unchanged(model, instance)
        return sweep_by_formula(model, instance, levels, outputs)[0]
    except ModelError as error:
        raise ModelError(f"The closed form does not apply. {error} Sweep with the solver instead.") from None


def compare(model: Any, result: SweepResult | None = None) -> pd.DataFrame:
    """Each end of a sweep of a loaded model, beside the closed form. The model is swept unless `result` is given.

    The columns are `output`, `alpha`, `side`, `solver`, `closed_form`, `difference` and `note`. Where the closed form
    does not apply, its value is NaN and the note says why.
    """
    from fuzzyopt.cuts.sweeping import sweep

    _instance(model)
    if result is None:
        result = sweep(model)
    elif not isinstance(result, SweepResult):
        raise InputError(f"result must be what sweep returns, not {type(result).__name__}.")
    return side_by_side(model, result, Budget(None))


def side_by_side(
    model: Any, result: SweepResult, budget: Budget, progress: Callable[[int, int], None] | None = None
) -> pd.DataFrame:
    """The table of `compare`. An end that there was no time for has a note that says so."""
    import pandas as pd

    instance = _instance(model)
    supports = {param.name: number.support for param, number in fuzzy_params(model)}
    if any(supports.get(name) != number.support for name, number in result.parameters.items()):
        raise InputError("result is not a sweep of this model: their fuzzy parameters differ.")
    solver = result._ends.value[:, result._ends.asked]
    try:
        _check_unchanged(model, instance)
        values, notes = _by_cuts(model, instance, result) or _at_witnesses(model, instance, result, budget, progress)
    except ModelError as error:
        if error.__cause__ is not None:  # a fault in the user's own file
            raise
        values, notes = np.full(solver.shape, np.nan), np.full(solver.shape, _inapplicable(error), object)
    rows = pd.MultiIndex.from_product([result.outputs, result.alphas, SIDES], names=["output", "alpha", "side"])
    columns = {"solver": solver, "closed_form": values, "difference": solver - values, "note": notes}
    return pd.DataFrame({name: array.ravel() for name, array in columns.items()}, index=rows).reset_index()


def why_uncovered(model: Any) -> str | None:
    """Why the closed form holds in none of a few scenarios: the centre and some corners. None if it holds in one."""
    numbers = {param.name: number for param, number in fuzzy_params(model)}
    box = FuzzyBox(list(numbers.values()))
    low, high = box.cut(0)
    corners = np.where(np.random.default_rng(0).random((_TRIED_CORNERS, len(box))) < 0.5, low, high)
    try:
        formula = _Formula(model, _instance(model), numbers)
    except ModelError as error:
        return _inapplicable(error)
    if any(formula.at(scenario)[0] for scenario in (box.centre, low, high, *corners)):
        return None
    return formula.at(box.centre)[1]


def _inapplicable(error: Exception) -> str:
    return f"The closed form does not apply. {error}"


def _by_cuts(model: Any, instance: Instance, result: SweepResult) -> tuple[Floats, Any] | None:
    """The closed form's own ends, if it has them. They check the solver's search as well as its solves."""
    if not hasattr(instance.module, "closed_form_cuts"):
        return None
    try:
        exact, remarks = sweep_by_formula(model, instance, result.alphas, result.outputs)
    except FuzzyOptError:
        return None
    values = exact._ends.value[:, exact._ends.asked]
    by_level = np.array([remarks[alpha] for alpha in result.alphas], object)
    return values, np.broadcast_to(by_level[:, None], values.shape)


def _at_witnesses(
    model: Any, instance: Instance, result: SweepResult, budget: Budget, progress: Callable[[int, int], None] | None
) -> tuple[Floats, Any]:
    """The closed form in the scenario where the solver reached each end."""
    ends, formula = result._ends, _Formula(model, instance, result.parameters)
    solver, witness = ends.value[:, ends.asked], ends.witness[:, ends.asked]
    values, notes = np.full(solver.shape, np.nan), np.full(solver.shape, "This end has no scenario to check.", object)
    served = defaultdict(list)
    for end in zip(*np.nonzero(witness >= 0), strict=True):
        served[witness[end]].append(end)
    for done, (number, group) in enumerate(served.items()):
        if progress:
            progress(done, len(served))
        scenario = ends.scenarios[number]
        answer, note = ({}, "The time limit left no room to compare.") if budget.spent else formula.at(scenario)
        for end in group:
            output = result.outputs[end[0]]
            values[end] = answer.get(output, math.nan)
            notes[end] = note if output in answer or not answer else "The closed form does not give this output."
            if output in answer and not _close(values[end], solver[end]):
                tied = formula.across_a_tie(scenario, output, solver[end])
                values[end], notes[end] = (values[end], note) if tied is None else (tied, _TIE)
    return values, notes


def _close(first: float, second: float) -> bool:
    return math.isclose(first, second, rel_tol=1e-4, abs_tol=1e-6)


def flatten(answer: Mapping[str, Any], model: Any) -> dict[str, float]:
    """What `closed_form(data)` returns, by the names of the model's outputs."""
    flat = {}
    for name, value in answer.items():
        if isinstance(value, Mapping):
            component = model.find_component(name)
            known = [index for index in value if component is not None and index in component]
            flat.update({component[index].name: float(value[index]) for index in known})
        elif not isinstance(value, str):
            flat[name] = float(value)
    return flat


class _Formula:
    """A model file's `closed_form`, as a function of a scenario."""

    def __init__(self, model: Any, instance: Instance, parameters: Iterable[str]) -> None:
        places = places_of(model, instance.data)
        self._model, self._instance, self._places = model, instance, [places[name] for name in parameters]

    def at(self, scenario: Floats) -> tuple[dict[str, float], str]:
        """The outputs and a note. There are no outputs where the closed form does not apply."""
        module = self._instance.module
        data = with_values(self._instance.data, dict(zip(self._places, scenario.tolist(), strict=True)))
        try:
            answer = module.closed_form(data)
            return flatten(answer, self._model), answer["note"] if isinstance(answer.get("note"), str) else ""
        except FuzzyOptError as error:
            return {}, _inapplicable(error)
        except Exception as error:
            raise user_code.explain(error, Path(module.__file__ or "")) from error

    def across_a_tie(self, scenario: Floats, output: str, target: float) -> float | None:
        """An end can lie just where an integer switches. The other optimum then shows a hair's breadth away."""
        for column in range(min(len(scenario), 20)):
            for factor in (1 - 1e-6, 1 + 1e-6):
                nearby = scenario.copy()
                nearby[column] *= factor
                # The hair's breadth may also lead out of the model's domain.
                with contextlib.suppress(ModelError):
                    value = self.at(nearby)[0].get(output, math.nan)
                    if _close(value, target):
                        return value
        return None
