"""The cells of each sheet of an Excel workbook."""

import contextlib
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.grids import Grid, grid_of

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")


def is_workbook(content: bytes, path: Path) -> bool:
    """Whether a file is an xlsx workbook. The content decides, since exports are often misnamed."""
    if content.startswith(b"\xd0\xcf\x11\xe0") or path.suffix.lower() == ".ods":
        raise InputError(
            f"{path} is an .xls, .ods or password-protected workbook. Save it as .xlsx with no password, or as CSV."
        )
    return content.startswith(b"PK\x03\x04")


def _has_formulas(content: bytes, path: Path) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # zipfile never unpacks more than a member's declared size, so the declared sizes can be trusted.
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
            raise InputError(
                f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB. "
                "Save the table alone, or as CSV."
            )
        for member in archive.infolist():
            if "worksheets/" in member.filename:
                with archive.open(member) as sheet:
                    if _FORMULA.search(sheet.read(member.file_size)):
                        return True
    return False


def _value(cell: Any, written: Any) -> Any:
    value = cell.value
    if value is None and written is not None and written.data_type == "f" and cell.data_type != "str":
        # No program has calculated this formula, so it must not pass for an empty cell.
        return str(getattr(written.value, "text", written.value))
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return value


def _rows(sheet: Any, formulas: Any, where: str) -> Iterator[list[Any]]:
    # The size that a sheet declares is often wrong.
    sheet.reset_dimensions()
    written_rows = None
    if formulas is not None:
        formulas.reset_dimensions()
        written_rows = formulas.iter_rows()
    for line, row in enumerate(sheet.iter_rows(), 1):
        if line > _LAST_ROW:
            limits.check_size(where, line)
        written = next(written_rows) if written_rows else [None] * len(row)
        yield [_value(cell, source) for cell, source in zip(row, written, strict=True)]


def _wanted(book: Any, path: Path, sheet: str | None, table: str) -> list[Any]:
    titles = {page.title.strip().casefold(): page for page in book.worksheets}
    if sheet is not None and sheet.strip().casefold() not in titles:
        raise InputError(f"{path} has no sheet '{sheet}'. {suggestion(sheet, book.sheetnames)}")
    named = titles.get((table if sheet is None else sheet).strip().casefold())
    if named is not None and (sheet is not None or named.sheet_state == "visible"):
        return [named]
    return [page for page in book.worksheets if page.sheet_state == "visible"]


def sheets(content: bytes, path: Path, sheet: str | None, table: str) -> dict[str, Grid]:
    """The sheet asked for; else the one named after the table; else every visible sheet."""
    import openpyxl

    with warnings.catch_warnings(), contextlib.ExitStack() as stack:
        # openpyxl warns of styles and extensions that it skips, and none of them holds a value.
        warnings.filterwarnings("ignore", module="openpyxl")

        def opened(values: bool) -> Any:
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values, keep_links=False)
            return stack.enter_context(contextlib.closing(book))

        try:
            formulas = opened(values=False) if _has_formulas(content, path) else None
            grids = {}
            for page in _wanted(opened(values=True), path, sheet, table):
                where = f"{path}, sheet '{page.title}'"
                grids[page.title] = grid_of(where, _rows(page, formulas and formulas[page.title], where))
        except InputError:
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
            raise InputError(f"{path} is not a readable .xlsx workbook. Save it again, or as CSV.") from error
    return grids
