"""Tables as an Excel workbook, in which text is never a formula."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping
from itertools import islice
from typing import TYPE_CHECKING, Any

from fuzzyopt.report.csv_out import Cell, cells

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 200_000
MOST_COLUMNS = 16_384  # Excel's own limit
_WIDEST = 100


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """One sheet per table. A table that is too large is cut short, and its last row says so."""
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    book.properties.creator = "fuzzyopt"
    for name, frame in sheets.items():
        _fill(book.create_sheet(name), frame)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill(sheet: Any, frame: pd.DataFrame) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.utils import get_column_letter

    wrapped = Alignment(wrap_text=True, vertical="top")

    def text(value: str) -> Any:
        cell = WriteOnlyCell(sheet, value)
        cell.data_type = "s"  # openpyxl would take "=1+1" for a formula and "#N/A" for an error
        if len(value) > _WIDEST:
            cell.alignment = wrapped
        return cell

    def entry(value: Cell) -> Any:
        if isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
            return text(str(value)) if value != "" else None
        return value

    shown = frame.iloc[:MOST_ROWS, :MOST_COLUMNS]
    for j, sample in enumerate(zip(*cells(shown.iloc[:200]), strict=True), start=1):
        longest = max(len(value) if isinstance(value, str) else 9 for value in sample)
        sheet.column_dimensions[get_column_letter(j)].width = min(longest, _WIDEST) + 4
    sheet.freeze_panes = "A2"
    header = [text(str(name)) for name in next(cells(shown.iloc[:0]))]
    for cell in header:
        cell.font, cell.fill = Font(bold=True, color="FFFFFF"), PatternFill("solid", fgColor="1F5F99")
    sheet.append(header)
    for row in islice(cells(shown), 1, None):
        sheet.append([entry(value) for value in row])
    if shown.shape != frame.shape:
        sheet.append([f"Cut short: the whole table has {len(frame):,} rows and {frame.shape[1]:,} columns."])
