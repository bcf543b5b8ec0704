"""The keys of an instance, read as numbers for a model's data and as tolerances for its constraints."""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.core import Constraint, Param, RangeSet, Set, Var
from pyomo.core.expr.visitor import identify_mutable_parameters

from fuzzyopt.errors import FuzzyOptWarning, InputError, ModelError, listing, suggestion
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.instances import param_tables
from fuzzyopt.inputs.scripts import named_data
from fuzzyopt.inputs.scripts.named_data import Named, parts_of, spelt
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.params import fuzzify, nominal
from fuzzyopt.modelling.schema import quantity
from fuzzyopt.modelling.soft import soften

Entry = tuple[str, Any]
"""The name of a Param or of plain data, and the key of one number in it."""


@dataclass(frozen=True)
class Section:
    values: Mapping[str, Any]
    title: str
    replaces: bool = False
    """Whether its crisp values stand for the model's own, as those of [parameters] do."""
    folder: Path = Path()
    """Where the paths of its tables start."""


def _leaves(given: Any, keys: tuple[Any, ...] = ()) -> Iterator[tuple[tuple[Any, ...], Any]]:
    by_index = isinstance(given, Mapping) or hasattr(given, "iloc")
    if by_index and not (keys and param_tables.is_table(given)):
        for key, inner in given.items():
            yield from _leaves(inner, (*keys, *(key if isinstance(key, tuple) else [key])))
    else:
        yield keys, given


def _split(keys: tuple[Any, ...], known: Mapping[str, Named]) -> tuple[str, tuple[Any, ...]] | None:
    """The longest name that opens a key, and the rest. `b.cost.a`, `"cost[a]"` and `cost = {a = …}` name an entry."""
    for size in range(len(keys), 0, -1):
        text = ".".join(map(str, keys[:size]))
        cuts = [at for at, mark in enumerate(text) if mark in ".[" and at >= len(text) - len(str(keys[size - 1]))]
        for cut in reversed([*cuts, len(text)]):
            if text[:cut] in known:
                fields, bracket, index = text[cut:].removesuffix("]").partition("[")
                return text[:cut], (*fields.split(".", 1)[1:], *[index] * len(bracket), *keys[size:])
    return None


def named_by(key: str, known: Mapping[str, Named]) -> set[Any]:
    """The keys of the entries that one key of an instance names; none if it is wrong."""
    try:
        return {entry for _, entry, *_ in _entries(known, Section({key: 0}, ""), "")}
    except InputError:
        return set()


def _remaining(key: Any, left: tuple[str, ...]) -> tuple[Any, ...]:
    """The parts of an index that a key has not named."""
    parts = parts_of(key)
    orders = itertools.combinations(parts, min(len(left), len(parts)))
    return next((order for order in (*orders, parts) if spelt(order) == left), left)


def _entries(known: Mapping[str, Named], table: Section, kind: str) -> Iterator[tuple[Named, Any, Any, str, bool]]:
    """Each entry that a table sets, its value, its place, and whether it is named alone. The longest key wins."""
    chosen = []
    for keys, given in _leaves(table.values):
        found = _split(keys, known)
        if found is None:
            name, names = str(keys[0]).partition("[")[0], [named.name for named in named_data.distinct(known)]
            raise InputError(f"{table.title}: the model has no {kind} '{name}'. {suggestion(name, names)}")
        chosen.append((known[found[0]], spelt(found[1]), given))
    for named, path, given in sorted(chosen, key=lambda item: len(item[1])):
        group = named.select(path, f"{table.title}, '{named.name}'")
        if param_tables.is_table(given):
            indices = {_remaining(key, left): key for key, left in group.items()}
            name = (named.name.rpartition(".")[2], *path)[-1]
            for key, value, place in param_tables.entries(given, table.folder, name, indices):
                yield named, key, value, place, True
        else:
            alone = list(group.values()) == [()]
            for key in group:
                yield named, key, given, f"{table.title}, '{named.label(key) if alone else named.name}'", alone


def numbers(
    known: Mapping[str, Named], tables: Sequence[Section], own: Mapping[Entry, Any] | None = None
) -> dict[Entry, Any]:
    """The crisp or fuzzy number that some tables give each entry. A bare spread is taken around the entry's value."""
    found = dict(own or {})
    kind = "Param or data" if any(named.variable for named in known.values()) else "Param"
    for table in tables:
        before = dict(found)
        for named, key, given, place, alone in _entries(known, table, kind):
            centre = before.get((named.name, key), named.numbers[key])
            centre = nominal(centre) if isinstance(centre, FuzzyNumber) else None if centre is None else float(centre)
            relative = isinstance(given, str) and cells.is_spread(given)
            if relative and centre is None and not alone and not given.lstrip()[:1].isdigit():
                continue
            try:
                number = cells.parse(given, centre=centre) if relative else quantity(given)
            except InputError as error:
                raise InputError(f"{place}: {error}") from None
            if isinstance(given, str) and given.rstrip().endswith("%") and not table.replaces and type(number) is float:
                hint = f'{given!r} is the crisp value {number:g}. For a spread, write "±{given.strip()}".'
                warnings.warn(f"{place}: {hint}", FuzzyOptWarning, stacklevel=2)
            point = isinstance(number, FuzzyNumber) and number.support[0] == number.support[1]
            found[named.name, key] = number.support[0] if point else number  # type: ignore[union-attr]
    return found


def gaps(param: Any, tables: Sequence[Section]) -> dict[Any, float]:
    """The crisp values that some tables give to those entries of a Param that have none."""
    known = {param.name: Named(param.name, param)}
    own = [replace(x, values={key: x.values[key] for key in x.values if _split((key,), known)}) for x in tables]
    if not any(table.values for table in own) or all(index in param._data for index in param.index_set()):
        return {}
    with warnings.catch_warnings(action="ignore"):
        found = {key: x for (_, key), x in numbers(known, own).items() if known[param.name].numbers[key] is None}
    return {key: nominal(x) if isinstance(x, FuzzyNumber) else x for key, x in found.items()}


def set_values(param: Any, by_index: Mapping[Any, Any], title: str) -> None:
    try:
        fuzzify(param, by_index if param.is_indexed() else by_index.get(None, 0.0))
    except PyomoException:
        if param._validate is None:
            raise
        param._validate = None  # it compares with another Param, which it no longer can once that is mutable
        set_values(param, by_index, title)
    except ModelError as error:
        raise ModelError(f"{title}: {error}") from None
    except ValueError as error:
        raise InputError(f"{title}: {' '.join(str(error).split())}") from None


def _names_read(component: Any) -> set[str]:
    """The names of the Params that a Param or a set was computed from, as far as Pyomo keeps that."""
    rule = getattr(component, "_rule", None) or getattr(getattr(component, "_init_values", None), "_init", None)
    names = set(getattr(getattr(getattr(rule, "_fcn", None), "__code__", None), "co_names", ()))
    ends = getattr(component, "_init_data", [()])[0]
    for given in (getattr(rule, "val", None), *getattr(rule, "_dict", {}).values(), *ends):
        if hasattr(given, "is_expression_type"):
            names.update(entry.parent_component().local_name for entry in identify_mutable_parameters(given))
    return names


def _warn_of_stale(model: Any, replaced: set[str], title: str) -> None:
    """Pyomo computes Params and sets once, so they keep the old value of a Param that is replaced afterwards."""
    for component in model.component_objects((Param, Set, RangeSet), descend_into=True) if replaced else ():
        read = sorted(replaced & _names_read(component) - {component.local_name})
        if read and component.local_name not in replaced:
            warnings.warn(
                f"{title}: '{component.name}' seems to be computed from {listing(read)}. If so, it still rests on "
                "the old value. Change that value in the model's own file or data instead.",
                FuzzyOptWarning,
                stacklevel=2,
            )


def mark_fuzzy(model: Any, table: Section) -> None:
    """Give the Params that a table names their values, in a model that is not built again."""
    known = named_data.components(model, Param)
    fixed = {name: named for name, named in named_data.components(model, Var).items() if named.numbers}
    for name, _ in filter(None, (_split((key,), fixed) for key in table.values)):
        raise InputError(
            f"{table.title}: '{name}' is a fixed Var, which can be data only where the model can be built again. "
            "Load the function or the script that builds it, or make it a mutable Param."
        )
    by_name: dict[str, dict[Any, Any]] = {}
    for (name, index), number in numbers(known, [table]).items():
        by_name.setdefault(name, {})[index] = number
    for name, by_index in by_name.items():
        set_values(known[name].holder, by_index, table.title)
    # What is computed from a fuzzy Param is found when the model is compiled.
    crisp = [name for name, by_index in by_name.items() if all(isinstance(x, float) for x in by_index.values())]
    _warn_of_stale(model, {known[name].holder.local_name for name in crisp}, table.title)


def mark_soft(model: Any, table: Section) -> None:
    """Give the constraints that a table names their tolerances."""
    for named, index, given, place, _ in _entries(named_data.components(model, Constraint), table, "Constraint"):
        try:
            soften(named.holder[index], given)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
