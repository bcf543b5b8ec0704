"""An instance's values as the `data` of a model file, with errors that name the place in the user's files."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

from pydantic import ValidationError

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.inputs import names
from fuzzyopt.inputs.tables import units
from fuzzyopt.inputs.tables.fields import Field, fields_of
from fuzzyopt.inputs.tables.reading import SheetRows, warn
from fuzzyopt.modelling import cells
from fuzzyopt.modelling.schema import OTHER_COLUMNS, RepeatedName, Schema, quantity
from fuzzyopt.results.naming import UnknownName

_MOST_ERRORS = 5


class Origin(NamedTuple):
    """Where the values were given."""

    file: str
    settings: Mapping[tuple[Any, ...], str]
    """The options that have replaced some, by their locations."""

    def setting_at(self, location: Sequence[Any]) -> str | None:
        return next((option for own, option in self.settings.items() if tuple(location[: len(own)]) == own), None)


class MissingKey(UnknownName, AttributeError):
    """`build` asked for a key that the instance does not have."""


class Record(Mapping[str, Any]):
    """The data of a model with no schema: `data["demand"]` or `data.demand`."""

    def __init__(self, values: dict[str, Any]) -> None:
        self._values = values
        self._unread = set(values)

    def __getitem__(self, key: str) -> Any:
        if key not in self._values:
            raise MissingKey(f"The data has no key {key!r}. {suggestion(key, map(str, self._values))}")
        self._unread.discard(key)
        return self._values[key]

    def __getattribute__(self, name: str) -> Any:
        # Keys come before methods, since `items` and `values` are natural names for a table.
        if name.startswith("_") or (name not in self._values and hasattr(Mapping, name)):
            return object.__getattribute__(self, name)
        return self[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __repr__(self) -> str:
        return repr(self._values)


def _place(where: Origin, values: Mapping[str, Any], location: Sequence[Any]) -> str:
    if tuple(location) in where.settings:
        return where.settings[tuple(location)]
    # A check of several values together may be upset by any setting among them.
    within = [option for own, option in where.settings.items() if own[: len(location)] == tuple(location)]
    parts, here, labels = [where.setting_at(location) or where.file], values, None
    for step in location:
        if isinstance(step, int) and isinstance(here, (SheetRows, list, tuple)):
            row = here.rows[step] if isinstance(here, SheetRows) else here[step]
            name = f" ({cells.shown(row['name'])})" if isinstance(row, Mapping) and "name" in row else ""
            if isinstance(here, SheetRows):
                parts, labels = [here.where, f"row {here.lines[step]}{name}"], here.labels
            else:
                parts[-1] += f" entry {step + 1}{name}"
            here = row
        elif isinstance(here, Mapping):
            parts.append(f"'{step}'" if labels is None else f"column '{labels.get(step, step)}'")
            here = here.get(step)  # type: ignore[assignment]
    return ", ".join(parts) + f", with {' and '.join(within)}" * bool(within)


def _keys_at(schema: Any, location: Sequence[Any]) -> list[str]:
    for step in location:
        if isinstance(step, str):
            schema = getattr(fields_of(schema).get(step), "inner", None)
    return [key for key in fields_of(schema) if key != OTHER_COLUMNS]


def _describe(error: Any, schema: Any, where: Origin, values: Mapping[str, Any]) -> str:
    location, kind = error["loc"], error["type"]
    holder = where.settings.get(location) or _place(where._replace(settings={}), values, location[:-1])
    if kind == "extra_forbidden":
        valid = _keys_at(schema, location[:-1])
        hint = suggestion(str(location[-1]).lower(), valid)
        if len(location) > 1 and location[-1] in fields_of(schema):
            hint = "It belongs under [parameters]: in TOML, a key is part of the last table above it."
        return f"{holder}: unknown key {cells.shown(location[-1])}. {hint}"
    if kind == "missing":
        if isinstance(values.get(location[0]), SheetRows):
            return f"{_place(where, values, location)}: the cell is empty, and needs a value."
        return f"{holder}: '{location[-1]}' is missing."
    if kind in ("value_error", "assertion_error"):
        reason = f"{error['ctx']['error']}".rstrip(".")
        reason = ("The value " if reason.startswith("must ") else "") + reason + ("" if reason.endswith("?") else ".")
    elif kind == "string_too_short" and not error["input"]:
        reason = "It is empty, and needs a value."
    elif kind in ("too_short", "too_long"):
        reason = f"{error['msg'].replace(' after validation', '')}."
    else:
        reason = f"{error['msg'].replace('Input', 'The value', 1)}, not {cells.shown(error['input'])}."
    placed = reason.startswith(tuple(sheet.where for sheet in values.values() if isinstance(sheet, SheetRows)))
    return reason if placed else f"{_place(where, values, location)}: {reason}"


def _check_rows(where: Origin, values: Mapping[str, Any], key: str, fields: Mapping[str, Field]) -> None:
    table = values.get(key)
    rows = table.rows if isinstance(table, SheetRows) else table if isinstance(table, (list, tuple)) else ()
    try:
        Schema.check_names(rows if "name" in fields else ())
    except RepeatedName as repeat:
        other = f"row {table.lines[repeat.first]}" if isinstance(table, SheetRows) else f"entry {repeat.first + 1}"
        place = _place(where, values, (key, repeat.second))
        raise InputError(f"{place}: the name is repeated from {other}. Give each its own name.") from None
    for column in (field for field in fields.values() if field.kind == "number" and not isinstance(table, SheetRows)):
        written = [row.get(column.key) if isinstance(row, Mapping) else None for row in rows]
        stated = [units.Stated(unit, cell, at) for at, cell in enumerate(written) for unit in units.split(cell)[1]]
        for at, fault, _ in units.faults(column, stated):
            raise InputError(f"{_place(where, values, (key, at, column.key))}: {fault}")


def _mixed_units(sheets: Mapping[str, SheetRows]) -> list[str]:
    """A warning of two tables in different units."""
    stated = [own._replace(text=f"{key}: {own.text}", at=key) for key, sheet in sheets.items() for own in sheet.stated]
    return [units.mismatch(*clash) for clash in units.clashes(stated) if clash[0].at != clash[1].at][:1]


def _validated(schema: Any, values: Mapping[str, Any], where: Origin) -> Any:
    inner = {key: fields_of(field.inner) for key, field in fields_of(schema).items() if field.has_rows}
    for key, fields in inner.items():
        _check_rows(where, values, key, fields)
    sheets = {key: value for key, value in values.items() if isinstance(value, SheetRows)}
    given = {**values, **{key: sheet.rows for key, sheet in sheets.items()}}
    for key in (key for key in inner if isinstance(given.get(key), (list, tuple))):
        given[key] = [dict(row) if isinstance(row, Mapping) else row for row in given[key]]
    texts = {table: [key for key, field in fields.items() if field.kind == "text"] for table, fields in inner.items()}
    doubts = list(names.join({key: rows for key, rows in given.items() if isinstance(rows, list)}, texts))
    try:
        data = schema.model_validate(given, context=sheets)
        warn(where.file, [*doubts, *_mixed_units(sheets)])
        return data
    except ValidationError as failure:
        errors = failure.errors(include_url=False)
    # A misspelt key is also a missing one, and a table whose only rows are bad is also too short.
    misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
    parents = {error["loc"][:1] for error in errors if len(error["loc"]) > 1}
    errors = [
        error
        for error in errors
        if not (error["type"] == "missing" and error["loc"][:-1] in misspelt) and error["loc"] not in parents
    ]
    lines = [_describe(error, schema, where, values) for error in errors[:_MOST_ERRORS]]
    more = [f"… and {len(errors) - _MOST_ERRORS:,} more."] if len(errors) > _MOST_ERRORS else []
    raise InputError("\n".join(lines + more))


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _plain(value: Any, location: tuple[Any, ...], where: Origin, values: Mapping[str, Any]) -> Any:
    """A value with no schema to guide it: 2 to 4 numbers, or a spread, are a fuzzy number."""
    value = value.rows if isinstance(value, SheetRows) else value
    listed = isinstance(value, (list, tuple))
    vertices = listed and 2 <= len(value) <= 4 and all(map(_is_number, value))
    if vertices or isinstance(value, float) or (isinstance(value, str) and "±" in value):
        try:
            return quantity(value)
        except InputError as error:
            raise InputError(f"{_place(where, values, location)}: {error}") from None
    if isinstance(value, Mapping):
        return Record({key: _plain(inner, (*location, key), where, values) for key, inner in dict(value).items()})
    return [_plain(inner, (*location, i), where, values) for i, inner in enumerate(value)] if listed else value


def data_from(values: Mapping[str, Any], schema: Any, where: Origin) -> Any:
    """An instance of `schema`, or a Record if there is none."""
    return _plain(values, (), where, values) if schema is None else _validated(schema, values, where)


def unread_keys(data: Any) -> list[str]:
    """The keys that `build` has not looked at, where no schema could catch a misspelling."""
    return sorted(data._unread) if isinstance(data, Record) else []
