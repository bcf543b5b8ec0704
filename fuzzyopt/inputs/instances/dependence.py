"""The [[budgets]], [[together]] and [[ties]] of an instance, and overrides such as `budgets.unit_price`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pyomo.core import Param, quicksum

from fuzzyopt.errors import InputError, ModelError, listing, suggestion
from fuzzyopt.fuzzy import checks
from fuzzyopt.inputs.instances import marks
from fuzzyopt.inputs.names import key_of
from fuzzyopt.inputs.scripts import named_data
from fuzzyopt.inputs.tables.fields import fields_of
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.dependence import Budget, allowance, budget, is_fuzzy, links_in, tie, together
from fuzzyopt.modelling.schema import OTHER_COLUMNS

_AMOUNTS = {"budgets": ("at_most",), "together": (), "ties": ("equals", "at_most", "at_least")}
_OVERRIDE = "budgets."


def mark_dependence(model: Any, given: Mapping[str, Any], where: str, data: Any = None) -> None:
    """`given` has lists of blocks under their names, and overrides. `data` has the tables that `by` may refer to."""
    for section in _AMOUNTS:
        blocks = given.get(section, [])
        if not isinstance(blocks, (list, tuple)) or not all(isinstance(block, Mapping) for block in blocks):
            raise InputError(f"{where}: '{section}' must be a list of tables, each written [[{section}]].")
        for number, block in enumerate(blocks, 1):
            try:
                _mark(model, section, block, data)
            except (InputError, ModelError) as error:
                raise type(error)(f"{where}, [[{section}]] {number}: {error}") from None
    for key in (key for key in given if key.startswith(_OVERRIDE)):
        try:
            _set_budgets(model, key.removeprefix(_OVERRIDE), allowance(_number(given[key]), "A budget"))
        except (InputError, ModelError) as error:
            raise type(error)(f"{where}, '{key}': {error}") from None


def _number(given: Any) -> Any:
    return cells.parse(given) if isinstance(given, str) else given


def _mark(model: Any, section: str, block: Mapping[str, Any], data: Any) -> None:
    keys = ("of", "by", *_AMOUNTS[section])
    for key in block.keys() - set(keys):
        raise InputError(f"Unknown key {cells.shown(key)}. {suggestion(str(key), keys)}")
    amounts = {key: _number(block[key]) for key in _AMOUNTS[section] if key in block}
    if _AMOUNTS[section] and (not amounts or ("equals" in amounts and len(amounts) > 1)):
        raise InputError(f"It needs {' or '.join(_AMOUNTS[section])}, as in {_AMOUNTS[section][0]} = 3.")
    chosen = _entries(model, block.get("of"))
    if section != "ties":
        _require_fuzzy(chosen, block["of"])
    for group in _groups(model, chosen, block["by"], data) if "by" in block else [chosen]:
        fuzzy = list(filter(is_fuzzy, group))
        if section == "ties":
            for key, amount in amounts.items():
                total, limit = quicksum(group, linear=False), checks.finite(amount, key)
                tie(total == limit if key == "equals" else total <= limit if key == "at_most" else total >= limit)
        elif fuzzy and section == "budgets":
            budget(fuzzy, amounts["at_most"])
        elif fuzzy:
            together(fuzzy)


def _entries(model: Any, of: Any) -> list[Any]:
    """Those of some Params, each named as in [fuzzy]."""
    names = [of] if isinstance(of, str) else of
    if not isinstance(names, (list, tuple)) or not names or not all(isinstance(name, str) for name in names):
        raise InputError('It needs the name of a Param or a column, or a list of them, as in of = "unit_price".')
    known, chosen = named_data.components(model, Param), dict[int, Any]()
    for name in names:
        found = marks._entries(known, marks.Section({name: 0}, "'of'"), "Param")
        own = [named.holder[index] for named, index, *_ in found if index in named.holder]
        if not own or not all(hasattr(entry, "parent_component") for entry in own):
            raise ModelError(f"'{name}' is crisp. Give it a range, or leave it out.")
        chosen |= {id(entry): entry for entry in own}
    return list(chosen.values())


def _require_fuzzy(entries: Sequence[Any], of: Any) -> None:
    fuzzy = {entry.parent_component().name for entry in entries if is_fuzzy(entry)}
    for name in sorted({entry.parent_component().name for entry in entries} - fuzzy):
        raise ModelError(f"'{of if isinstance(of, str) else name}' is crisp. Give it a range, or leave it out.")


def _set_budgets(model: Any, of: str, at_most: float) -> None:
    """Each budget that counts some of these entries gets the new value. If there is none, they get one."""
    _require_fuzzy(chosen := _entries(model, of), of)
    ids = set(map(id, chosen))
    budgets = [own for link, own in links_in(model) if isinstance(link, Budget) and not ids.isdisjoint(map(id, own))]
    for entries in budgets or [list(filter(is_fuzzy, chosen))]:
        budget(entries, at_most)


def _rows(data: Any) -> Iterator[dict[str, str]]:
    """The texts in each row of an instance's tables, by column."""
    tables = {key: data[key] for key in data} if isinstance(data, Mapping) else dict(data or ())
    for row in (row for table in tables.values() if isinstance(table, (list, tuple)) for row in table):
        if isinstance(row, Mapping) or fields_of(type(row)):
            own = {key: row[key] for key in row} if isinstance(row, Mapping) else dict(row)
            own |= own.pop(OTHER_COLUMNS, {})
            yield {key_of(str(key)): str(text) for key, text in own.items() if isinstance(text, (str, int))}


def _groups(model: Any, entries: Sequence[Any], by: Any, data: Any) -> list[list[Any]]:
    """`by` is a text column, a Param that labels a part of the index, or a Set that a part of the index lies in."""
    component: Any = model.component(by) if isinstance(by, str) else None
    rows = list(_rows(data))
    columns = list(dict.fromkeys(key for row in rows for key in row))
    if key_of(str(by)) not in columns and component is None:
        raise InputError(f"by = {cells.shown(by)} is no text column, Param or Set. {suggestion(str(by), columns)}")
    column, holding = key_of(by), defaultdict(list)
    for row in (row for row in rows if column in row):
        for text in set(row.values()):
            holding[text].append(row)

    def labels(entry: Any) -> set[Any]:
        parts = named_data.parts_of(entry.index())
        if column in columns:  # from the rows that agree with most of the index
            texts = set(map(str, parts))
            fits = [(len(texts & set(row.values())), row[column]) for text in texts for row in holding[text]]
            return {" ".join(label.casefold().split()) for fit, label in fits if fit == max(fits)[0]}
        if component.ctype is Param:
            keys = [entry.index()] if entry.index() in component else [part for part in parts if part in component]
            return {getattr(component[key], "value", component[key]) for key in keys}
        sets = list(entry.parent_component().index_set().subsets())
        return {part for part, own in zip(parts, sets, strict=False) if own is component and len(parts) == len(sets)}

    groups = defaultdict(list)
    for entry in entries:
        if len(found := labels(entry)) != 1:
            has = f"several, {listing(sorted(map(str, found)))}" if found else "none"
            raise InputError(f"by = '{by}' needs one group for each entry, and '{entry.name}' has {has}.")
        groups[found.pop()].append(entry)
    return list(groups.values())
