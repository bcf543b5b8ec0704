"""The cells of each sheet of an Excel workbook."""

import contextlib
import dataclasses
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.tables.grids import Formatted, Grid, grid_of
from fuzzyopt.inputs.tables.spellings import key_of

_LAST_ROW = 1_048_576
_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def is_workbook(content: bytes, path: Path) -> bool:
    """Whether a file is an xlsx workbook. The content decides, since exports are often misnamed."""
    if content.startswith(b"\xd0\xcf\x11\xe0") or path.suffix.lower() == ".ods":
        raise InputError(
            f"{path} is an .xls, .ods or password-protected workbook. Save it as .xlsx with no password, or as CSV."
        )
    return content.startswith(b"PK\x03\x04")


def _check_unpacked(archive: zipfile.ZipFile, path: Path) -> None:
    # zipfile never unpacks more than a member's declared size, so the declared sizes can be trusted.
    if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {limits.UNPACKED_BYTES // limits.MEGABYTE} MB. "
            "Save the table alone, or as CSV."
        )


def _unpacked(archive: zipfile.ZipFile, member: str) -> bytes:
    with archive.open(member) as file:
        return file.read(archive.getinfo(member).file_size)


def _survey(xml: bytes, where: str) -> tuple[bool, list[tuple[int, int, int, int]]]:
    """Whether a sheet has formulas, and its merged cells. Too many rows are refused here, long before they are read."""
    from openpyxl.utils import range_boundaries

    if xml.count(b"row>") > limits.ROWS:
        limits.check_size(where, sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>")) - 1)
    spans = (range_boundaries(span.decode()) for span in _MERGED.findall(xml))
    return bool(_FORMULA.search(xml)), [(top, bottom, left - 1, right - 1) for left, top, right, bottom in spans]


@functools.lru_cache(maxsize=256)
def _marks(number_format: str) -> str:
    """What a format shows beside a positive number: its percent sign, its currency and its quoted text."""
    found = re.findall(
        r'"([^"]*)"|\[\$([^-\]]*)[^\]]*\]|\[.*?\]|[_*].|\\([^%])|\\%|([%$€£¥₹₩₽])', number_format.split(";")[0]
    )
    # A quoted percent sign is only a label: it does not multiply the number by 100.
    return "".join("".join(parts[:3]).replace("%", "") + parts[3] for parts in found).strip()


def _value(cell: Any, written: Any) -> Any:
    value = cell.value
    if value is None and written is not None and written.data_type == "f" and cell.data_type != "str":
        # No program has calculated this formula, so it must not pass for an empty cell.
        return str(getattr(written.value, "text", written.value))
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if type(value) in (int, float) and (marks := _marks(cell.number_format or "")):
        value = Formatted(value)
        value.marks = marks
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


def _wanted(content: bytes, path: Path, sheet: str | None, table: str) -> dict[str, str]:
    """The title of each sheet to read, and its member of the archive. No sheet is opened for that."""
    from openpyxl.reader.excel import ExcelReader

    reader = ExcelReader(io.BytesIO(content), read_only=True, keep_links=False)
    reader.read_manifest()
    reader.read_workbook()
    pages = [(page, link.target) for page, link in reader.parser.find_sheets() if "chartsheet" not in link.Type]
    visible = {page.name: member for page, member in pages if page.state == "visible"}
    if sheet is None:
        return {name: member for name, member in visible.items() if table and key_of(name) == key_of(table)} or visible
    named = {page.name: member for page, member in pages if page.name.strip().casefold() == sheet.strip().casefold()}
    if not named:
        raise InputError(f"{path} has no sheet '{sheet}'. {suggestion(sheet, [page.name for page, _ in pages])}")
    return named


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
            archive = stack.enter_context(zipfile.ZipFile(io.BytesIO(content)))
            _check_unpacked(archive, path)
            members = _wanted(content, path, sheet, table)
            places = {title: f"{path}, sheet '{title}'" for title in members}
            surveys = {title: _survey(_unpacked(archive, member), places[title]) for title, member in members.items()}
            formulas = opened(values=False) if any(found for found, _ in surveys.values()) else None
            book, grids = opened(values=True), {}
            for title, where in places.items():
                grid = grid_of(where, _rows(book[title], formulas and formulas[title], where))
                grids[title] = dataclasses.replace(grid, merged=surveys[title][1])
        except InputError:
            raise
        except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
            raise InputError(f"{path} is not a readable .xlsx workbook. Save it again, or as CSV.") from error
    return grids
