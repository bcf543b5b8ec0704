"""Units, currencies and percentages, in headings and in cells."""

from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs.fields import Field
from fuzzyopt.modelling import cells


def refuse_percent(cell: Any, field: Field) -> None:
    """60% would be read as 0.6 units."""
    if isinstance(field.percent, str) and isinstance(cell, str) and "%" in cell and not cells.is_spread(cell):
        raise InputError(f"{cells.shown(cell)} is a percentage. {field.percent}")
