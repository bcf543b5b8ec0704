"""What a schema expects of each key, as far as reading a table needs to know."""

import dataclasses
import typing
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from fuzzyopt.fuzzy.number import FuzzyNumber


@dataclass(frozen=True)
class Field:
    """One key of a schema."""

    key: str
    kind: Literal["text", "number", "table", "side_table", "other"]
    """A side table is an optional one, beside a table that is required."""
    required: bool
    aliases: tuple[str, ...] = ()
    inner: Any = None
    """The schema of its rows, or of its own keys."""
    headings: tuple[str, ...] = ()
    """What else a sheet may call its column."""
    percent: bool | str | None = None
    """True for a share. For a value that cannot be a percentage, the advice with which one is refused."""
    of_a_whole: bool = True
    """False for a percentage that is a rate of its own row, so that the rows do not add up to 100%."""

    @property
    def has_rows(self) -> bool:
        return self.kind in ("table", "side_table")


def _types(annotation: Any) -> Iterator[Any]:
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    yield origin or annotation
    for argument in arguments[:1] if origin is typing.Annotated else arguments:
        yield from _types(type(argument) if origin is Literal else argument)


def fields_of(schema: Any) -> dict[str, Field]:
    """The fields of a pydantic class, by the key that sets each; none if there is no class."""
    fields = {}
    for name, info in getattr(schema, "model_fields", {}).items():
        types = [kind for kind in _types(info.annotation) if isinstance(kind, type)]
        inner = next((kind for kind in types if hasattr(kind, "model_fields")), None)
        rows = any(kind.__name__ in ("list", "tuple", "Sequence") for kind in types)
        alias = info.validation_alias
        keys = [key for key in getattr(alias, "choices", [alias]) if isinstance(key, str)] or [name]
        kind: Any = "other"
        if rows and (inner or any(issubclass(kind, Mapping) for kind in types)):
            kind = "table"
        elif {float, int, FuzzyNumber} & set(types):
            kind = "number"
        elif str in types:
            kind = "text"
        hints = info.json_schema_extra if isinstance(info.json_schema_extra, Mapping) else {}
        hinted = tuple(hints.get("headings", ())), hints.get("percent"), hints.get("of_a_whole", True)
        fields[keys[0]] = Field(keys[0], kind, info.is_required(), tuple(keys[1:]), inner, *hinted)
    tables = [field for field in fields.values() if field.kind == "table"]
    if any(field.required for field in tables):
        fields |= {field.key: dataclasses.replace(field, kind="side_table") for field in tables if not field.required}
    return fields
