"""The cells of each sheet of an Excel workbook, and which sheet holds a table."""

import dataclasses
import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.inputs import limits
from fuzzyopt.inputs.names import Names, is_named, key_of
from fuzzyopt.inputs.tables import headings
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Formatted, Grid, grid_of
from fuzzyopt.inputs.tables.spellings import Chosen, Spellings

_LAST_ROW = 1_048_576
_HEADING_ROWS = 5
# A cell with a formula and no value, which no program has calculated. One of the type "str" has given empty text.
_UNCALCULATED = re.compile(
    rb"""[<:]c\b(?![^>]*t=["']str)(?:[^>]*?\br=["'](\w+))?[^>]*>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>([^<]*)</[\w:]+>)"""
    rb"(?!\s*<(?:\w+:)?(?:v[^>/]*>[^<]|is\b))"
)
_HIDDEN = re.compile(rb"""row\s(?=[^>]*\bhidden=["'](?:1|true))[^>]*?\br=["'](\d+)""")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)""")


def _unpacked(archive: zipfile.ZipFile, member: str) -> bytes:
    with archive.open(member) as file:
        return file.read(archive.getinfo(member).file_size)


def _survey(xml: bytes, where: str) -> dict[str, Any]:
    """What openpyxl does not tell of a sheet that it only reads. Too many rows are refused before any is read."""
    from openpyxl.utils import coordinate_to_tuple, range_boundaries

    if xml.count(b"row>") > limits.ROWS:
        limits.check_size(where, sum(b"v>" in row or b"is>" in row for row in xml.split(b"row>")) - 1)
    spans = (range_boundaries(span.decode()) for span in _MERGED.findall(xml))
    formulas = {coordinate_to_tuple(at.decode()): f"={text.decode()}" for at, text in _UNCALCULATED.findall(xml)}
    merged = [(top, bottom, left - 1, right - 1) for left, top, right, bottom in spans]
    return {"formulas": formulas, "merged": merged, "hidden": set(map(int, _HIDDEN.findall(xml))), "struck": set()}


@functools.lru_cache(maxsize=256)
def _marks(number_format: str) -> tuple[str, bool]:
    """What a format shows beside a positive number, and whether a percent sign there is only a label."""
    positive = number_format.split(";")[0]
    found = re.findall(r'"([^"]*)"|\[\$([^-\]]*)[^\]]*\]|\[.*?\]|[_*].|\\(.)|([%‰$€£¥₹₩₽ /])', positive)
    marks = "".join(map("".join, found)).strip(" /")
    # A format that ends in a comma shows thousands, and its label says so. The number itself is whole.
    marks = "".join(re.findall("[$€£¥₹₩₽]", marks)) if re.search(r"[0#],(?![0#])", positive) else marks
    return marks, "%" in marks and all(sign != "%" for *_, sign in found)


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) is int and value >= 0 and re.fullmatch("00+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    marks, labelled = _marks(cell.number_format or "") if type(value) in (int, float) else ("", False)
    if marks:
        value = Formatted(Decimal(repr(value)) / 100 if labelled else value)
        value.marks = marks
    return value


def _grid(sheet: Any, where: str, formulas: Mapping[tuple[int, int], str], **marks: Any) -> Grid:
    def rows() -> Iterator[list[Any]]:
        for line, row in enumerate(sheet.iter_rows(), 1):
            limits.check_size(where, line if line > _LAST_ROW else 0)
            marks["struck"] |= {(line, at) for at, own in enumerate(row) if own.value is not None and own.font.strike}
            yield [formulas.get((line, at)) or _value(cell) for at, cell in enumerate(row, 1)]

    sheet.reset_dimensions()  # the size that a sheet declares is often wrong
    return dataclasses.replace(grid_of(where, rows()), **marks)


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
    title = Names(page.name for page, _ in pages).find(sheet)
    if title is None:
        raise InputError(f"{path} has no sheet '{sheet}'. {suggestion(sheet, [page.name for page, _ in pages])}")
    return {page.name: member for page, member in pages if page.name == title}


def sheets(path: Path, sheet: str | None = None, table: str = "", content: bytes | None = None) -> dict[str, Grid]:
    """The sheet asked for; else the one with just the table's name; else every visible one. Other files have none."""
    content = content or limits.read_bytes(path)
    if content.startswith(b"\xd0\xcf\x11\xe0") or path.suffix.lower() == ".ods":
        raise InputError(f"{path} is .xls, .ods or has a password. Save it as .xlsx with no password, or as CSV.")
    if not content.startswith(b"PK\x03\x04"):  # the content decides, since exports are often misnamed
        return {}
    import openpyxl

    try:
        with warnings.catch_warnings(), zipfile.ZipFile(io.BytesIO(content)) as archive:
            # openpyxl warns of styles and extensions that it skips, and none of them holds a value.
            warnings.filterwarnings("ignore", module="openpyxl")
            # zipfile never unpacks more than a member's declared size, so the declared sizes can be trusted.
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                most = limits.UNPACKED_BYTES // limits.MEGABYTE
                raise InputError(f"{path} unpacks to more than the limit of {most} MB. Save the table by itself.")
            members = _wanted(content, path, sheet, table)
            places = {title: f"{path}, sheet '{title}'" for title in members}
            surveys = {title: _survey(_unpacked(archive, member), places[title]) for title, member in members.items()}
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
            return {title: _grid(book[title], where, **surveys[title]) for title, where in places.items()}
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable .xlsx workbook. Save it again, or as CSV.") from error


def mentions(grid: Grid, table: str) -> bool:
    """Whether a heading, or the label of a row, is a table's name."""
    labels = itertools.chain(*grid.rows[:_HEADING_ROWS], (row[0] for row in grid.rows))
    return any(is_named(label, table) for label in labels if isinstance(label, str))


def choose(grids: dict[str, Grid], path: Path, table: str, fields: Mapping[str, Field], chosen: Chosen | None) -> Grid:
    """Of the sheets with a table, those with all its columns; of those, the one that is named after it."""
    scores = {title: headings.find(grid, fields, table, chosen)[0] for title, grid in grids.items() if grid.rows}
    if not scores:
        raise InputError(f"{path} is empty.")
    required, spellings = {key for key, field in fields.items() if field.required}, Spellings(fields, table, chosen)
    fitting = [title for title, score in scores.items() if score >= (max(1, len(required)) if fields else 2)]
    for is_better in (
        lambda title: any(map(required.issubset, headings.keys_by_row(grids[title], spellings))),
        lambda title: is_named(title, table),
        lambda title: not fields and mentions(grids[title], table),
    ):
        fitting = list(filter(is_better, fitting)) or fitting
    if any(grids[title].rows != grids[fitting[0]].rows for title in fitting[1:]):
        raise InputError(
            f"{path} has a table on each of the sheets {listing(fitting)}. "
            f'Choose one, as in {table or "rows"} = {{file = "{path.name}", sheet = "{fitting[0]}"}}, '
            "or with --sheet for `fuzzyopt new`."
        )
    return grids[max(fitting or scores, key=scores.__getitem__)]
