"""How the cells of each column are read: their units, their percentages, and what their commas and points mean."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs.tables import columns, units
from fuzzyopt.inputs.tables.body import Body
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import cell_at
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.inputs.tables.spellings import WHOLE
from fuzzyopt.modelling import cells, notation


@dataclass
class Column:
    """One column of a table, ready to be read cell by cell."""

    heading: str
    """With its entry in the row of units."""
    field: Field
    cells: list[Any]
    """Without their units."""
    read: columns.Reader
    numeric: bool = False
    unit: units.Unit = dataclasses.field(default_factory=units.Unit)
    faults: dict[int, str] = dataclasses.field(default_factory=dict)
    in_percent: bool = False

    def value(self, at: int) -> Any:
        if at in self.faults:
            raise InputError(self.faults[at])
        cell = self.cells[at]
        units.refuse_percent(cell, self.field)
        value = self.read(cell)
        if self.in_percent and isinstance(value, float) and not units.is_percentage(cell):
            return float(Decimal(repr(value)) / 100)
        return value


def _numeric(heading: str, field: Field, written: list[Any], one_problem: bool) -> Column:
    bare, found = units.stripped(written)
    stated = [units.of_heading(heading), *found]
    column = Column(heading, field, bare, lambda cell: cell, True)
    column.unit = units.Unit(
        *(next(filter(None, (getattr(u, facet) for u in stated)), frozenset()) for facet in ("currency", "period"))
    )
    if one_problem and (clash := units.first_clash(stated)):
        first, second, kind = clash
        column.faults[second - 1] = units.mismatch(written[second - 1], [heading, *written][first], kind)
    if isinstance(field.percent, str) and units.says_percent(heading):
        fault = f"The heading says that this is a percentage. {field.percent}"
        column.faults |= {
            at: fault for at, cell in enumerate(bare) if cell is not None and not cells.is_spread(heading)
        }
    return column


def _settle_percent(column: Column) -> None:
    """Under `Share (%)`, 40 is 40%. Where no number is above 1 they may be fractions, and are if they add up to 1."""
    plain = {}
    for at, cell in enumerate(column.cells):
        try:
            value = None if units.is_percentage(cell) else column.read(cell)
        except InputError:
            continue
        if isinstance(value, float) and value:
            plain[at] = value
    column.in_percent = any(value > 1 for value in plain.values())
    if plain and not column.in_percent and abs(sum(plain.values()) - 1) > 0.005:
        at, value = next(iter(plain.items()))
        column.faults[at] = f"{value:g} is ambiguous under this heading. Write {value:g}% or {100 * value:g}%."


def columns_of(
    body: Body, header: Header, fields: Mapping[str, Field], decimal: str | None, one_problem: bool
) -> dict[int, Column]:
    """Each column that is used, by its position. A catalogue is not one problem, and its rows may differ in units."""
    found: dict[int, Column] = {}
    for key, parts in header.columns.items():
        for position in parts.values():
            field, written = fields[key], [cell_at(row, position) for row in body.grid.rows]
            heading = f"{header.labels[position]} {cell_at(body.units, position) or ''}".strip()
            if field.kind == "number" or (field.kind == "other" and columns.is_numeric(written)):
                found[position] = _numeric(heading, field, written, one_problem)
            else:
                read = columns.text if field.kind == "text" else lambda cell: cell
                found[position] = Column(heading, field, written, read)
    texts = {
        at: [cell for cell in column.cells if isinstance(cell, str)] for at, column in found.items() if column.numeric
    }
    # A vertex is one number, so its comma cannot be a list's.
    vertices = {at for parts in header.columns.values() for part, at in parts.items() if part != WHOLE}
    for position, marks in notation.of_columns(texts, vertices, body.grid.delimiter, decimal).items():
        column = found[position]
        column.read = columns.number_reader(marks)
        if column.field.percent is True and units.says_percent(column.heading):
            _settle_percent(column)
    return found
