"""What a model file describes its data with."""

import unicodedata
from typing import Annotated, Any

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, field_validator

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


class Schema(BaseModel):
    """The base of a model's `Data` class, and of the rows of its tables. Unknown keys, NaN and infinity are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, coerce_numbers_to_str=True
    )

    @field_validator("*", mode="wrap")
    @classmethod
    def _checked(cls, value: Any, validate: Any) -> Any:
        result = validate(value)
        if isinstance(value, bool) and not isinstance(result, bool):
            raise InputError(f"{str(value).lower()} is not a valid value here.")
        # No one could type a name to look it up if it had a no-break space, or ü as two characters as on macOS.
        return unicodedata.normalize("NFC", result).replace("\xa0", " ") if type(result) is str else result
