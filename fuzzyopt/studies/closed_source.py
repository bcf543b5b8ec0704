"""The model file that a loaded model's closed form belongs to: its own, or the one that it extends."""

import contextlib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import FuzzyOptError, ModelError
from fuzzyopt.inputs.instances.loading import Instance, instance_of
from fuzzyopt.inputs.scripts import user_code
from fuzzyopt.modelling.params import fuzzify, fuzzy_params
from fuzzyopt.studies.crisp_data import places_of, same_data, with_values


def home_of(instance: Instance) -> Any:
    """What defines the `closed_form`, and the `build` that it is true of. None if there is none."""
    own = instance.module
    formula = getattr(own, "closed_form", None)
    if formula is None:  # its `Data` may be derived from another model's
        parents = (sys.modules.get(kind.__module__) for kind in type(instance.data).__mro__)
        return next((module for module in parents if hasattr(module, "closed_form") and hasattr(module, "build")), None)
    shipped = [module for name, module in sys.modules.copy().items() if name.startswith("fuzzyopt.models.")]
    for module in (*shipped, SimpleNamespace(**getattr(formula, "__globals__", {}))):
        if getattr(module, "closed_form", None) is formula and hasattr(module, "build"):
            return own if module.build is getattr(own, "build", None) else module
    return own


@dataclass(frozen=True, eq=False)
class Source:
    """A model file with a closed form, and the data that it is given."""

    instance: Instance
    module: Any
    data: Any

    @classmethod
    def of(cls, model: Any) -> "Source":
        instance = instance_of(model)
        if instance is None:
            raise ModelError("A closed form belongs to a model file, so the model must come from fo.load.")
        if (module := home_of(instance)) is None:
            raise ModelError(
                f"The model '{instance.model_name}' has no closed form: its file defines no closed_form(data)."
            )
        return cls(instance, module, instance.data)

    def without_limits(self) -> "Source":
        """With the data less their built-in limits; itself, if they have none."""
        data = self.module.without_limits(self.data) if hasattr(self.module, "without_limits") else self.data
        return self if same_data(data, self.data) else Source(self.instance, self.module, data)

    def build(self, like: Any) -> Any:
        """The model that the closed form is true of. `like` has the fuzzy numbers of the instance's own tables."""
        if self.module is self.instance.module and self.data is self.instance.data:
            return self.instance.build()
        try:
            model = self.module.build(self.data)
        except (AttributeError, TypeError) as error:
            raise ModelError(f"The data do not fit the model that it was imported from: {error}.") from None
        for param, number in fuzzy_params(like):
            twin = model.component(param.parent_component().name)
            with contextlib.suppress(TypeError, KeyError, ModelError):  # it has no such Param
                fuzzify(twin[param.index()], number)
        return model


def inapplicable(reason: object) -> str:
    return f"The closed form does not apply. {reason}"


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


class Formula:
    """A model file's `closed_form`, as a function of a scenario."""

    def __init__(self, source: Source, original: Any, model: Any, parameters: Iterable[str]) -> None:
        """A scenario has values for the `parameters` of `model`. Those that `original` lacks are passed over."""
        places = places_of(original, source.data)
        self._source, self._model = source, model
        self._places = {places[name]: column for column, name in enumerate(parameters) if name in places}

    def at(self, scenario: Floats) -> tuple[dict[str, float], str]:
        """The outputs and a note. Where the closed form does not apply there are no outputs, and the note says why."""
        module, values = self._source.module, scenario.tolist()
        data = with_values(self._source.data, {place: values[column] for place, column in self._places.items()})
        try:
            answer = module.closed_form(data)
            return flatten(answer, self._model), answer["note"] if isinstance(answer.get("note"), str) else ""
        except FuzzyOptError as error:
            return {}, inapplicable(error)
        except Exception as error:
            raise user_code.explain(error, Path(module.__file__ or "")) from error
