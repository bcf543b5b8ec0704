"""What a table shows that its numbers may not mean what they will be taken for."""

import contextlib
import math
import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fuzzyopt.errors import InputError, listing
from fuzzyopt.fuzzy.number import FuzzyNumber
from fuzzyopt.inputs.tables import columns, units
from fuzzyopt.inputs.tables.column_readers import Column
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Grid, cell_at
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.inputs.tables.spellings import WHOLE, key_of
from fuzzyopt.modelling import cells

_FAR = math.log(8)  # a slipped decimal point is a factor of 10, and honest values differ a little besides
_DEVIATIONS = 5
_UNIT_COLUMN = re.compile(r"units?|uom|unit_of_measure|price_(unit|per|basis)|per")
_CODE_COLUMN = re.compile(r"(\w+_)?(id|no|nr|number|code|ref|zip|phone|year|date)|")
_SCALE_IN_WORDS = re.compile(r"(?i)\bin (\w+ )?(thousands?|millions?)\b|(?<![\d,.])000s?\b|\bper 1,?00+\b")
_CURRENCY_COLUMN = re.compile(r"(\w+_)?(currency|ccy|curr?|währung|devise|moneda)(_code)?")


def refuse_strays(body: Grid, header: Header) -> None:
    """A number under no heading is most often a part of its neighbour, split off by the delimiter."""
    labels = header.labels
    first = next(position for position, label in enumerate(labels) if label)
    gaps = [position for position in range(first, len(labels)) if not labels[position]]
    for row, line in zip(body.rows, body.lines, strict=True):
        for position in (*gaps, *range(len(labels), len(row))):
            cell = cell_at(row, position)
            # Text that spills past the last heading has been pushed there, unless it is in a sheet.
            if cell is not None and (
                columns.looks_numeric(cell) or (body.delimiter == "," and position >= len(labels))
            ):
                cure = 'Put quotes around a cell with commas in it, as in "12, 15, 18". ' * (body.delimiter == ",")
                raise InputError(
                    f"{body.where}, row {line}, column {position + 1}: {cells.shown(cell)} is under no heading. "
                    f"{cure}Every column with values needs a heading of its own."
                )


def unused_columns(body: Grid, header: Header, fields: Mapping[str, Field], one_problem: bool) -> Iterator[str]:
    """Warnings of columns that are not read but may matter. The parts of a catalogue may each have their currency."""
    numeric = []
    money = any(re.search("price|cost", key) for key in header.columns)
    for at in header.unused:
        label, column = header.labels[at], [cell for row in body.rows if (cell := cell_at(row, at)) is not None]
        kinds = list({str(cell).casefold(): cell for cell in column}.values())
        if _CURRENCY_COLUMN.fullmatch(key_of(label)) and money and len(kinds) > 1:
            known = [units.of_heading(str(kind)) for kind in kinds]
            if units.first_clash(known) or not all(unit.currency for unit in known):
                text = (
                    f"the column '{label}' has {listing(kinds)}, and no currency is converted. Write them all in one."
                )
                if one_problem:
                    raise InputError(f"{body.where}: {text}")
                yield text
        elif _UNIT_COLUMN.fullmatch(key_of(label)) and len(kinds) > 1 and one_problem:
            yield f"the column '{label}' has {listing(kinds)}, and no unit is converted. Use one for all the rows."
        elif 2 * sum(columns.looks_numeric(units.split(cell)[0]) for cell in column[:100]) > len(column[:100]):
            numeric.append(at)
    _refuse_lost_vertex(numeric, header, body.where)
    absent = [key for key, field in fields.items() if key not in header.columns and field.kind == "number"]
    figures = [header.labels[at] for at in numeric if not _CODE_COLUMN.fullmatch(key_of(header.labels[at]))]
    if absent and figures:
        yield (
            f"the numbers under {listing(figures)} are not used. If they are one of {listing(absent)}, "
            f'say so with columns = {{KEY = "{figures[0]}"}}.'
        )


def scaled_titles(rows: Sequence[Sequence[Any]]) -> Iterator[str]:
    """Warnings of text above the header such as `Figures in thousands`."""
    for cell in (cell for row in rows for cell in row if isinstance(cell, str) and _SCALE_IN_WORDS.search(cell)):
        yield f"the title {cells.shown(cell)} has a scale, which is not applied: the numbers are taken as they stand."


def _refuse_lost_vertex(unused: list[int], header: Header, where: str) -> None:
    """Between the two ends of an interval, a column of numbers is a triangle's middle under an unknown name."""
    for key, parts in header.columns.items():
        left, right = min(parts.values()), max(parts.values())
        if len(parts) == 2 and WHOLE not in parts and right == left + 2 and left + 1 in unused:
            three = ", ".join(f'"{label}"' for label in header.labels[left : right + 1])
            raise InputError(
                f"{where}: is '{header.labels[left + 1]}' the most possible value of '{key}'? If so, say "
                f"columns = {{{key} = [{three}]}}. If not, move it from between the other two."
            )


def mixed_units(header: Header, readers: Mapping[int, Column]) -> Iterator[str]:
    """Warnings of columns in thousands, and of two columns with different currencies or periods."""
    middles = {parts.get("mode") for parts in header.columns.values() if len(parts) > 1}
    numeric = {at: column for at, column in readers.items() if column.numeric}
    for at, column in numeric.items():
        # Among l, m and u, the m is not millions.
        if units.is_scaled(
            re.sub(r"(?i)(?<![a-z])m(?![a-z])", "", column.heading) if at in middles else column.heading
        ):
            yield (
                f"the heading '{column.heading}' has a scale, which is not applied: the numbers under it are taken as "
                "they stand. Write them in the units of the other data."
            )
    if clash := units.first_clash(column.unit for column in numeric.values()):
        first, second = ([*numeric.values()][at].heading for at in clash[:2])
        yield f"'{first}' and '{second}' are in different {clash[2]}, and none is converted. Write them in one."


def guessed_decimal_mark(readers: Mapping[int, Column], delimiter: str | None) -> Iterator[str]:
    """A warning where only the delimiter, or custom, says that the mark in `47.500` does not group thousands."""
    doubtful = []
    for column in (column for column in readers.values() if column.numeric):
        for cell in (cell for cell in column.cells if isinstance(cell, str)):
            # A list such as 3,4,5 shows nothing either way.
            numbers = [text for text in re.findall(r"\d+(?:[.,]\d+)+", cell) if "." in text or text.count(",") == 1]
            if not all(re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) for text in numbers):
                return
            # Decimals are seldom padded with zeros, and a file parted by commas seldom has points between thousands.
            doubtful += [(column, text) for text in numbers if "," in text or (text[-1] == "0" and delimiter != ",")]
    for column, text in doubtful[:1]:
        with contextlib.suppress(InputError):  # alone it is ambiguous, so it stood in a list
            if (value := column.read(text)) < 1000:
                yield (
                    f"'{text}' is taken as {value:g}, and no cell shows whether its mark groups thousands instead. "
                    'Name the decimal mark, with decimal = "," or ".".'
                )


def _size(value: Any) -> float:
    middle = sum(value.core) / 2 if isinstance(value, FuzzyNumber) else value
    return float(middle) if isinstance(middle, (int, float)) else 0.0


def outliers(rows: Sequence[Mapping[str, Any]], fields: Mapping[str, Field]) -> Iterator[tuple[int, str, str]]:
    """The row, the key and a sentence for each value that is far out of line with its column.

    Sizes are compared by their logarithms, with the median and the median deviation, which the stray cannot shift.
    """
    for key in (key for key, field in fields.items() if field.kind == "number" and field.percent is not True):
        sizes = {at: size for at, row in enumerate(rows) if (size := _size(row.get(key))) > 0}
        if len(sizes) < 3:
            continue
        usual = statistics.median(sizes.values())
        distances = {at: abs(math.log(size) - math.log(usual)) for at, size in sizes.items()}
        far = max(_FAR, _DEVIATIONS * statistics.median(distances.values()))
        strays = sorted((at for at in sizes if distances[at] > far), key=lambda at: -distances[at])
        if strays:
            more = f", as are {len(strays) - 1:,} more" * (len(strays) > 1)
            sentence = f"{sizes[strays[0]]:,.10g} is far out of line with the usual {usual:,.6g}{more}."
            yield strays[0], key, f"{sentence} Check its unit and its decimal mark."
