"""Marking Pyomo Params as fuzzy.

The marks are a dict on the Param component, from index to fuzzy number. Pyomo copies it with the component, so it
survives `clone()` and `create_instance()`.
"""

import sys
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from pyomo.common.modeling import NOTSET
from pyomo.core.base.param import IndexedParam, Param, ScalarParam

from fuzzyopt.errors import InputError, ModelError, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.number import FuzzyNumber, as_fuzzy
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.readings import Origin, Reading

_MARKS, _ORIGIN = "_fuzzyopt_numbers", "_fuzzyopt_origin"


def nominal(number: FuzzyNumber) -> float:
    """The crisp value that a fuzzy Param holds: the midpoint of its core."""
    return sum(number.core) / 2


def _label(param: Any, index: Any) -> str:
    if index is None:
        return str(param.name)
    return f"{param.name}[{','.join(map(str, index)) if isinstance(index, tuple) else index}]"


def _record(param: Any, index: Any, value: Any) -> Any:
    """Note a fuzzy value, or forget the mark for a crisp one. Returns the crisp value for Pyomo to store."""
    marks = param.__dict__.setdefault(_MARKS, {})
    try:
        if not isinstance(value, (FuzzyNumber, list, tuple)):
            crisp = checks.finite(value, "Its value")
            marks.pop(index, None)
            return crisp
        number = as_fuzzy(value)
        for end in number.support:
            checks.finite(end, "Each end of its support")
    except InputError as error:
        raise InputError(f"Param '{_label(param, index)}': {error}") from None
    if nominal(number) not in param.domain:
        raise InputError(
            f"Param '{_label(param, index)}': {number!r} is centred outside the Param's domain, {param.domain}. "
            "Correct the number, or widen the domain with within=."
        )
    marks[index] = number
    return Reading(nominal(number), origin_of(param))


def origin_of(param: Any) -> Origin:
    """The record of the uses of a fuzzy Param's values."""
    if _ORIGIN not in param.__dict__:
        param.__dict__[_ORIGIN] = Origin(param)
    return param.__dict__[_ORIGIN]


class FuzzyParam(Param):
    """A mutable Pyomo Param whose values may be fuzzy numbers.

    It takes the arguments of `pyomo.environ.Param`. `initialize` is a fuzzy number, a dict or a rule; a plain number
    among the values stays crisp. To Pyomo and its solvers, each entry holds the midpoint of its core.
    """

    def __new__(cls, *args: Any, **options: Any) -> Any:
        if cls is FuzzyParam:
            return object.__new__(_IndexedFuzzyParam if args else _ScalarFuzzyParam)
        return object.__new__(cls)

    def __init__(self, *args: Any, **options: Any) -> None:
        if not options.setdefault("mutable", True):
            raise ModelError("A FuzzyParam is always mutable. Leave out mutable=False.")
        if not args and isinstance(options.get("initialize"), (list, tuple)):
            options["initialize"] = as_fuzzy(options["initialize"])
        self._fuzzy_default = options.pop("default") if isinstance(options.get("default"), FuzzyNumber) else None
        super().__init__(*args, **options)

    def construct(self, data: Any = None) -> None:
        if self._constructed:
            return
        super().construct(data)
        if self._fuzzy_default is not None:
            for index in self.index_set():
                if index not in self._data:
                    self[index] = self._fuzzy_default

    def _crisp(self, index: Any, value: Any) -> Any:
        fuzzy = isinstance(value, (FuzzyNumber, list, tuple))
        return _record(self, index, value) if fuzzy else value

    def _setitem_when_not_present(self, index: Any, value: Any, _check_domain: bool = True) -> Any:
        return super()._setitem_when_not_present(index, self._crisp(index, value), _check_domain)

    def _setitem_impl(self, index: Any, obj: Any, value: Any) -> Any:
        return super()._setitem_impl(index, obj, self._crisp(index, value))


class _ScalarFuzzyParam(FuzzyParam, ScalarParam):
    def set_value(self, value: Any, index: Any = NOTSET) -> None:
        super().set_value(self._crisp(None, value), index)

    def __call__(self, *args: Any, **options: Any) -> Any:
        caller = sys._getframe(1)
        if caller.f_back is not None and caller.f_code.co_name == "value":
            origin_of(self).watch(caller.f_back)
        return super().__call__(*args, **options)


class _IndexedFuzzyParam(FuzzyParam, IndexedParam):
    pass


def fuzzify(param: Any, value: FuzzyNumber | float | Mapping[Any, Any]) -> None:
    """Mark a mutable Param, or one entry of it, as fuzzy.

    For an indexed Param, `value` is a dict by index, or one number for every entry. A plain number makes an entry
    crisp again.
    """
    if isinstance(param, (int, float)):
        raise ModelError(
            f"fuzzify got the plain number {param:g}, which is what an entry of an immutable Param gives. "
            "Declare the Param with mutable=True."
        )
    component = param.parent_component() if hasattr(param, "parent_component") else None
    if not isinstance(component, Param):
        raise ModelError(f"fuzzify takes a Pyomo Param, and '{getattr(param, 'name', param)}' is not one.")
    if not component.mutable:
        raise ModelError(
            f"Param '{component.name}' is immutable, so Pyomo replaces it by a plain number wherever it is used. "
            "Declare it with mutable=True."
        )
    if not component.is_constructed():
        raise ModelError(
            f"Param '{component.name}' has no data yet. Call fuzzify on the result of create_instance(), "
            "or declare it as a FuzzyParam."
        )
    if not param.is_indexed():
        if isinstance(value, Mapping):
            raise InputError(f"Param '{param.name}' is not indexed, so it takes one fuzzy number and not a dict.")
        values: Mapping[Any, Any] = {param.index(): value}
    else:
        values = value if isinstance(value, Mapping) else dict.fromkeys(component.index_set(), value)
    for index in values:
        if index not in component.index_set():
            known = map(str, component.index_set())
            raise InputError(f"Param '{component.name}' has no index {index!r}. {suggestion(index, known)}")
    for index, entry in values.items():
        former = getattr(component._data.get(index), "_value", None)
        if isinstance(former, Real) and type(former) is not Reading:
            origin_of(component).former[index] = former
        component[index] = _record(component, index, entry)


def marks_of(param: Any) -> Mapping[Any, FuzzyNumber]:
    """The fuzzy numbers of a Param, by index."""
    return param.__dict__.get(_MARKS, {})


def fuzzy_params(model: Any) -> Iterator[tuple[Any, FuzzyNumber]]:
    """Each fuzzy Param entry of a model, with its number. A sub-block also has those that it uses from outside."""
    own = list(model.component_objects(Param, descend_into=walking.BLOCKS, active=None))
    for component in own:
        for index, number in marks_of(component).items():
            yield component[index], number
    if model.parent_block() is not None and model.model() is not None:
        used = list(walking.leaves(part for _, parts in walking.parts(model, active=True) for part in parts))
        used += walking.leaves([end for leaf in used if walking.is_variable(leaf) for end in walking.bounds(leaf)])
        wanted, inside = set(map(id, used)), set(map(id, own))
        for param, number in fuzzy_params(model.model()):
            if id(param) in wanted and id(param.parent_component()) not in inside:
                yield param, number
