"""The values of one key, from its column or its group of columns."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy.number import FuzzyNumber, as_fuzzy
from fuzzyopt.inputs.tables.spellings import SHAPES, VERTICES, WHOLE, is_judgement
from fuzzyopt.modelling import cells, paper_forms
from fuzzyopt.modelling.schema import quantity

_NO_VALUE = {"n/a", "na", "n.a.", "none", "null"}
_SHEET_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|#+)")
_NUMERIC = re.compile(r"[\[({]?[-+−$€£¥₹ ]*[.,]?\d[-+−–±/\d.,;%$€£¥₹eE'\s]*[\])}]?")
_ANY_ROW = {("mode",), ("min", "mode", "max"), ("min", "low", "high", "max")}

Reader = Callable[[Any], Any]


def looks_numeric(cell: Any) -> bool:
    """Whether a cell is meant as a number, even a badly written one. A code such as 007 is not."""
    if isinstance(cell, str) and len(cell) < 400 and paper_forms.is_one(cell):
        return True
    if isinstance(cell, str):
        return len(cell) < 400 and bool(_NUMERIC.fullmatch(cell)) and not re.fullmatch(r"0\d+|\d{4}-\d\d-\d\d", cell)
    return isinstance(cell, (int, float, list, tuple, FuzzyNumber)) and not isinstance(cell, bool)


def is_numeric(column: list[Any]) -> bool:
    """Whether a column that no schema describes holds numbers."""
    filled = [cell for cell in column if cell is not None and str(cell).casefold() not in _NO_VALUE]
    return bool(filled) and all(map(looks_numeric, filled))


def _refuse_sheet_error(cell: Any) -> None:
    if isinstance(cell, str) and _SHEET_ERROR.fullmatch(cell):
        raise InputError(f"The cell holds the spreadsheet error {cell}. Mend its formula, or type the value.")


def text(cell: Any) -> Any:
    """A cell as the text that a spreadsheet shows."""
    _refuse_sheet_error(cell)
    return shown(cell)


def shown(cell: Any) -> Any:
    """The same, for a cell that may hold anything."""
    if isinstance(cell, str):
        # ="007" is how exports keep a spreadsheet from dropping the zeros.
        quoted = re.fullmatch(r'="([^"]*)"', cell)
        return unicodedata.normalize("NFC", quoted[1] if quoted else cell).replace("\xa0", " ")
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return None if cell is None else str(cell)


def number_reader(notation: cells.Notation) -> Reader:
    """What turns the cells of one column into numbers, fuzzy numbers, or None where there is no value."""

    def read(cell: Any) -> Any:
        if isinstance(cell, str):
            if cell.casefold() in _NO_VALUE and not paper_forms.is_one(cell):
                return None
            if cell in ("-", "–", "—"):
                raise InputError(f"'{cell}' is ambiguous. Write 0, or leave the cell empty for no value.")
            _refuse_sheet_error(cell)
            return cells.parse(cell, notation)
        if isinstance(cell, (datetime.date, datetime.time, datetime.timedelta)):
            raise InputError(
                f"The cell holds a date or time ({cell}), as when a spreadsheet converts 10-12. "
                "Type the value again in brackets, as in (10; 12)."
            )
        return None if cell is None else quantity(float(cell) if isinstance(cell, float) else cell)

    return read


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
    if vertices[0] > vertices[-1] and any(map(is_judgement, labels.values())):
        vertices.reverse()
    return vertices[0] if len(shape) == 1 else as_fuzzy(vertices)
