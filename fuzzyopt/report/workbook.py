"""Tables as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from fuzzyopt.report.csv_out import cells
from fuzzyopt.report.document import Sheet
from fuzzyopt.results.naming import printable

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 200_000
MOST_COLUMNS = 16_384  # Excel's own limit
_WIDEST = 100  # characters, as are the next two
_NARROWEST = 9
_PREFACE_WIDTH = 90
_LINE_HEIGHT = 15  # points
_TALLEST = 409  # points; Excel's own limit
_FONT = "Calibri"


class Formatted(float):
    """A number with an Excel format of its own."""

    excel: str

    def __new__(cls, value: float, excel: str) -> Formatted:
        number = super().__new__(cls, value)
        number.excel = excel
        return number


def workbook_bytes(sheets: Mapping[str, pd.DataFrame | Sheet]) -> bytes:
    """One sheet per table. A table that is too large is cut short, and its last row says so."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator = "fuzzyopt"
    for name, sheet in sheets.items():
        _Writer(book.create_sheet(name)).fill(sheet if isinstance(sheet, Sheet) else Sheet(name, sheet))
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _format(value: float) -> str:
    """Six significant digits, with thousands apart. What is short already, or tiny, is left to the spreadsheet."""
    size = abs(value)
    if size < 1e-4 or size >= 1e15 or (size < 1000 and math.isclose(round(size, 3), size)):
        return "General"
    decimals = 0 if math.isclose(round(size), size) else max(5 - math.floor(math.log10(size)), 0)
    return f"#,##0{'.' * bool(decimals)}{'0' * decimals}"


def _width(value: Any) -> int:
    if isinstance(value, str):
        return len(value)
    return len(f"{value:,.2f}") if isinstance(value, (int, float)) and abs(value) < 1e15 else 0


class _Writer:
    def __init__(self, sheet: Any) -> None:
        from openpyxl.cell import WriteOnlyCell
        from openpyxl.styles import Alignment

        self._sheet, self._new = sheet, WriteOnlyCell
        self._wrapped = Alignment(wrap_text=True, vertical="top")

    def _text(self, value: str, **style: Any) -> Any:
        cell = self._new(self._sheet, value)
        cell.data_type = "s"  # openpyxl would take "=1+1" for a formula and "#N/A" for an error
        for name, setting in (({"alignment": self._wrapped} if len(value) > _WIDEST else {}) | style).items():
            setattr(cell, name, setting)
        return cell

    def _entry(self, value: Any) -> Any:
        if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
            return self._text(str(value)) if value != "" else None
        if value is None or isinstance(value, bool):
            return value
        excel = value.excel if isinstance(value, Formatted) else _format(value)
        if excel == "General":
            return value
        cell = self._new(self._sheet, float(value))
        cell.number_format = excel
        return cell

    def fill(self, table: Sheet) -> None:
        from openpyxl.styles import Alignment, Font, PatternFill
        from openpyxl.utils import get_column_letter

        sheet, frame = self._sheet, table.frame
        shown = frame.iloc[:MOST_ROWS, :MOST_COLUMNS]
        rows = cells(shown)
        header = [str(name) for name in next(rows)]
        samples = [column[1:] for column in zip(*cells(shown.iloc[:200]), strict=True)]
        # A long heading over figures wraps onto two lines.
        widths = [
            min(max(_NARROWEST, min(len(name), max(len(name) // 2 + 4, 14)), *map(_width, sample)), _WIDEST) + 3
            for name, sample in zip(header, samples, strict=True)
        ]
        if table.preface:
            widths[0] = max(widths[0], *(len(label) + 4 for label, _ in table.preface))
        for j, width in enumerate(widths, start=1):
            sheet.column_dimensions[get_column_letter(j)].width = width
        sheet.freeze_panes = f"A{len(table.preface) + 2}"
        sheet.page_setup.orientation, sheet.page_setup.fitToHeight = "landscape", 0
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        if table.preface:
            self._preface(table.preface, widths)
        if any(len(name) > width - 3 for name, width in zip(header, widths, strict=True)):
            sheet.row_dimensions[len(table.preface) + 1].height = 2 * _LINE_HEIGHT + 2
        look = {
            "font": Font(name=_FONT, size=11, bold=True, color="FFFFFF"),
            "fill": PatternFill("solid", fgColor="1F5F99"),
        }
        sides = ["left" if any(isinstance(value, str) for value in sample[:1]) else "right" for sample in samples]
        sheet.append(
            [
                self._text(name, alignment=Alignment(side, "bottom", wrap_text=True), **look)
                for name, side in zip(header, sides, strict=True)
            ]
        )
        for number, row in enumerate(rows, start=len(table.preface) + 2):
            # Not every spreadsheet program fits a row to its wrapped text.
            longest = max((len(value) for value in row if isinstance(value, str)), default=0)
            if longest > _WIDEST:
                sheet.row_dimensions[number].height = min(_LINE_HEIGHT * (longest // _WIDEST + 1), _TALLEST)
            sheet.append([self._entry(value) for value in row])
        if shown.shape != frame.shape:
            sheet.append([f"Cut short: the whole table has {len(frame):,} rows and {frame.shape[1]:,} columns."])

    def _preface(self, lines: Sequence[tuple[str, str]], widths: list[int]) -> None:
        """Each text spans about a screen. A spreadsheet does not fit a row to merged cells, so its height is set."""
        from openpyxl.styles import Font
        from openpyxl.utils import get_column_letter

        last, span = 1, 0
        while span < _PREFACE_WIDTH:
            span, last = span + (widths[last] if last < len(widths) else _NARROWEST), last + 1
        for row, (label, text) in enumerate(lines, start=1):
            self._sheet.merged_cells.add(f"B{row}:{get_column_letter(last)}{row}")
            self._sheet.row_dimensions[row].height = _LINE_HEIGHT * (len(text) // span + 1) + 5
            name = self._text(label, font=Font(name=_FONT, size=11, bold=True, color="1F5F99"), alignment=self._wrapped)
            self._sheet.append([name, self._text(printable(text), alignment=self._wrapped)])
