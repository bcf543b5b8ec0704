"""What a model file describes its data with."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, field_validator, model_validator

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy import checks
from fuzzyopt.fuzzy.number import FuzzyNumber, as_fuzzy
from fuzzyopt.modelling import cells


def quantity(value: Any) -> float | FuzzyNumber:
    """A float from a number, or a fuzzy number from 2 to 4 numbers; either may be given as the text of a cell."""
    if isinstance(value, FuzzyNumber):
        return value
    if isinstance(value, str):
        return cells.parse(value)
    if isinstance(value, np.ndarray):
        return quantity(value.tolist())
    if isinstance(value, (list, tuple)):
        return as_fuzzy([cells.parse(vertex) if isinstance(vertex, str) else vertex for vertex in value])
    return checks.finite(value, "The value")


Quantity = Annotated[float | FuzzyNumber, PlainValidator(quantity)]
"""The type of a field that may be crisp or fuzzy."""


OTHER_COLUMNS = "other_columns"
"""A row with this field, a dict of text, keeps there the columns that it has no field for."""


class RepeatedName(InputError):
    """Two rows of a table have one name."""

    def __init__(self, name: str, first: int = 0, second: int = 0) -> None:
        super().__init__(name, first, second)
        self.name, self.first, self.second = name, first, second

    def __str__(self) -> str:
        return f"The name '{self.name}' is repeated. Give each its own name."


class Schema(BaseModel):
    """The base of a model's `Data` class, and of the rows of its tables. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, coerce_numbers_to_str=True
    )

    @staticmethod
    def check_names(rows: Iterable[Any]) -> None:
        """Refuse a name that two rows share. A row is a dict, or has the attribute `name`."""
        seen: dict[str, int] = {}
        for position, row in enumerate(rows):
            name = row.get("name") if isinstance(row, Mapping) else getattr(row, "name", None)
            if name is not None and seen.setdefault(str(name), position) != position:
                raise RepeatedName(str(name), seen[str(name)], position)

    @model_validator(mode="before")
    @classmethod
    def _gather_other_columns(cls, row: Any) -> Any:
        """Only words are gathered. A number under an unknown key, or a key that is nearly known, is a mistake."""
        known = cls.model_fields
        if OTHER_COLUMNS not in known or not isinstance(row, Mapping):
            return row
        words = {
            key: text
            for key, text in row.items()
            if key not in known and isinstance(text, str) and not re.match(r"\W*\d[\d.,]*(\W|$)", text)
            if not difflib.get_close_matches(str(key).lower(), known, n=1, cutoff=0.8)
        }
        if not words or not isinstance(row.get(OTHER_COLUMNS, {}), Mapping):
            return row
        rest = {key: value for key, value in row.items() if key not in words}
        return rest | {OTHER_COLUMNS: {**row.get(OTHER_COLUMNS, {}), **words}}

    @field_validator("*", mode="wrap")
    @classmethod
    def _checked(cls, value: Any, validate: Any) -> Any:
        result = validate(value)
        if isinstance(value, bool) and not isinstance(result, bool):
            raise InputError(f"{str(value).lower()} is not a valid value here.")
        # No one could type a name to look it up if it had a no-break space, or ü as two characters as on macOS.
        return unicodedata.normalize("NFC", result).replace("\xa0", " ") if type(result) is str else result
