"""The [[adapt]] blocks of an instance."""

from collections.abc import Mapping
from typing import Any

from pyomo.core import Param, RangeSet, Set, Var

from fuzzyopt.errors import InputError, ModelError, suggestion
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.cells import shown
from fuzzyopt.modelling.stages import adapt
from fuzzyopt.results import naming

_KEYS = ("variables", "to", "over", "delay")


def mark_adapting(model: Any, blocks: Any, where: str) -> None:
    if not isinstance(blocks, (list, tuple)) or not all(isinstance(block, Mapping) for block in blocks):
        raise InputError(f"{where}: 'adapt' must be blocks that each begin with [[adapt]], in double brackets.")
    for number, block in enumerate(blocks, start=1):
        try:
            for key in (key for key in block if key not in _KEYS):
                raise InputError(f"unknown key {shown(key)}. {suggestion(key, _KEYS)}")
            variables, params = _named(model, block, "variables", Var), _named(model, block, "to", Param)
            adapt(variables, params, _periods(model, block.get("over")), block.get("delay", 0))
        except (InputError, ModelError) as error:
            kind = ModelError if isinstance(error, ModelError) else InputError
            raise kind(f"{where}, [[adapt]] {number}: {error}") from None


def _named(model: Any, block: Mapping[str, Any], key: str, kind: Any) -> list[Any]:
    given = block.get(key)
    names = [given] if isinstance(given, str) else given
    if not isinstance(names, (list, tuple)) or not all(isinstance(name, str) for name in names):
        raise InputError(f"'{key}' must be the name of a {kind.__name__} in quotes, or a list of names.")
    known: dict[str, Any] = {}
    for component in model.component_objects(kind, descend_into=walking.BLOCKS):
        has_entries = kind is Var or component.mutable
        known |= {entry.name: entry for entry in (component.values() if has_entries else [component])}
    return [known[name] for name in naming.select(names, list(known), kind.__name__)]


def _periods(model: Any, over: Any) -> Any:
    if not isinstance(over, str):
        return over
    known = {one.name: one for one in model.component_data_objects((Set, RangeSet), descend_into=walking.BLOCKS)}
    if over not in known:
        raise InputError(f"There is no Set {over!r}. {suggestion(over, known)} Or list the periods, as in [1, 2, 3].")
    return known[over]
