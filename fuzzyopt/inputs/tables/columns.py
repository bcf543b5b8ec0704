"""The values of each column, and of a key that has a group of columns."""

import dataclasses
import datetime
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy.number import FuzzyNumber, as_fuzzy
from fuzzyopt.inputs.tables import units
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Grid
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.inputs.tables.spellings import SHAPES, VERTICES, WHOLE
from fuzzyopt.modelling import cells, notation, paper_forms
from fuzzyopt.modelling.schema import quantity

_NO_VALUE = {"n/a", "na", "n.a.", "none", "null"}
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|#+)")
_NUMERIC = re.compile(r"[\[({]?[-+−$€£¥₹ ]*[.,]?\d[-+−–±/\d.,;%$€£¥₹eE'\s]*[\])}]?")
_CODE = re.compile(r"0\d+|\d{4}-\d\d-\d\d")
_ANY_ROW = {("mode",), ("min", "mode", "max"), ("min", "low", "high", "max")}


def looks_numeric(cell: Any) -> bool:
    """Whether a cell is meant as a number, even a badly written one. A code such as 007 is not."""
    if isinstance(cell, str) and len(cell) < cells.LONGEST:
        return paper_forms.is_one(cell) or bool(_NUMERIC.fullmatch(cell) and not _CODE.fullmatch(cell))
    return isinstance(cell, (int, float, list, tuple, FuzzyNumber)) and not isinstance(cell, bool)


def _is_numeric(column: list[Any]) -> bool:
    """Whether a column that no schema describes holds numbers."""
    filled = [cell for cell in column if cell is not None and str(cell).casefold() not in _NO_VALUE]
    return bool(filled) and all(map(looks_numeric, filled))


def shown(cell: Any) -> Any:
    """A cell as the text that a spreadsheet shows."""
    if isinstance(cell, str):
        # ="007" is how exports keep a spreadsheet from dropping the zeros.
        quoted = re.fullmatch(r'="([^"]*)"', cell)
        return unicodedata.normalize("NFC", quoted[1] if quoted else cell).replace("\xa0", " ")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return None if cell is None else str(cell)


def _number(cell: Any, marks: cells.Notation) -> Any:
    """A cell as a number or a fuzzy number, or None where there is no value."""
    if isinstance(cell, str):
        if cell.casefold() in _NO_VALUE and not paper_forms.is_one(cell):
            return None
        if cell in ("-", "–", "—"):
            raise InputError(f"'{cell}' is ambiguous. Write 0, or leave the cell empty for no value.")
        return cells.parse(cell, marks)
    if isinstance(cell, (datetime.date, datetime.time, datetime.timedelta)):
        raise InputError(
            f"The cell holds a date or time ({cell}), as when a spreadsheet converts 10-12. "
            "Type the value again in brackets, as in (10; 12)."
        )
    value = None if cell is None else quantity(float(cell) if isinstance(cell, float) else cell)
    if value is None or marks.per == 1 or units.is_percentage(cell):
        return value
    return float(Decimal(repr(value)) / marks.per) if isinstance(value, float) else value / marks.per


def size(value: Any) -> float:
    """One number for a value, such that the size of a sum is the sum of the sizes. NaN if it is no number."""
    return sum(value.core) / 2 if isinstance(value, FuzzyNumber) else value if isinstance(value, float) else math.nan


class Column:
    """The values of one column, and the fault of each cell that has none. `signs` are the units of each cell."""

    def __init__(self, written: Sequence[Any], signs: Sequence[Sequence[units.Unit]] | None = None) -> None:
        self.cells, self.signs, self.marks, self.doubt = written, signs, cells.Notation(), ""
        self.values: list[Any] = list(written)
        self.faults: dict[int, str] = {}

    def read(self, reader: Callable[[Any], Any]) -> None:
        for at, cell in enumerate(self.cells):
            try:
                if isinstance(cell, str) and _SHEET_ERROR.fullmatch(cell):
                    raise InputError(f"The cell holds the spreadsheet error {cell}. Mend it, or type the value.")
                self.values[at] = reader(cell)
            except InputError as error:
                self.values[at], self.faults[at] = None, str(error)

    def read_numbers(self, per: int = 1) -> None:
        marks = dataclasses.replace(self.marks, per=per)
        self.read(lambda cell: _number(cell, marks))


def read(body: Grid, header: Header, fields: Mapping[str, Field], decimal: str | None) -> dict[int, Column]:
    """Each column that is used, by its position."""
    found, texts = {}, {}
    for at, key in header.positions(fields).items():
        found[at] = Column(written := body.column(at))
        if fields[key].kind == "text":
            found[at].read(shown)
        elif fields[key].kind == "number" or _is_numeric(written):
            found[at] = Column(*units.stripped(written))
            texts[at] = [cell for cell in found[at].cells if isinstance(cell, str)]
    # A vertex is one number, so its comma cannot be a list's.
    vertices = {at for parts in header.columns.values() for part, at in parts.items() if part != WHOLE}
    others = (units.split(cell)[0] for at in header.unused for cell in body.column(at) if isinstance(cell, str))
    for at, (marks, doubt) in notation.of_columns(texts, vertices, others, body.delimiter, decimal).items():
        found[at].marks = marks
        found[at].read_numbers()
        if doubt and (value := found[at].values[found[at].cells.index(doubt)]):
            found[at].doubt = f"'{doubt}' is taken as {format(value, '.12g') if isinstance(value, float) else value}"
    return found


def combine(parts: Mapping[str, Any], labels: Mapping[str, str]) -> Any:
    """One value from the numbers in a group of columns, by vertex."""
    filled = {part: value for part, value in parts.items() if value is not None}
    if set(filled) <= {WHOLE}:
        return filled.get(WHOLE)
    if WHOLE in filled and ("mode" in parts or {"min", "low", "high", "max"} <= set(parts)):
        raise InputError(f"The value is given both in '{labels[WHOLE]}' and by its vertices. Empty one or the other.")
    if WHOLE in filled:
        filled["mode"] = filled.pop(WHOLE)
    shape = tuple(vertex for vertex in VERTICES if vertex in filled)
    complete = shape in SHAPES and set(parts) - {WHOLE} <= set(shape)
    if shape not in _ANY_ROW and not complete:
        empty = [labels[part] for part in parts if parts[part] is None and part != WHOLE]
        cure = f"Fill in '{empty[0]}' too." if empty else "Give either the mode, or low and high."
        raise InputError(f"The filled cells do not make a fuzzy number. {cure}")
    if any(isinstance(value, FuzzyNumber) for value in filled.values()):
        raise InputError("Each vertex must be one plain number.")
    vertices = [filled[vertex] for vertex in shape]
    # The worst rate is the lowest, and the worst price the highest.
    if vertices[0] > vertices[-1] and re.search("(?i)pessimistic|optimistic|worst", " ".join(labels.values())):
        vertices.reverse()
    return vertices[0] if len(shape) == 1 else as_fuzzy(vertices)
