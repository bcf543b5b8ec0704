"""What a table shows that its numbers may not mean what they will be taken for."""

import math
import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fuzzyopt.errors import InputError, listing
from fuzzyopt.inputs.names import key_of
from fuzzyopt.inputs.tables import columns, units
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Grid, cell_at
from fuzzyopt.inputs.tables.headings import Header
from fuzzyopt.inputs.tables.spellings import WHOLE
from fuzzyopt.modelling import cells

_FAR = math.log(8)  # a slipped decimal point is a factor of 10, and honest values differ a little besides
_DEVIATIONS = 5
_CODE_COLUMN = re.compile(r"(\w+_)?(id|no|nr|number|code|ref|zip|phone|year|date)|")
_SCALE_IN_WORDS = re.compile(r"(?i)\bin (\w+ )?(thousands?|millions?)\b|(?<![\d,.])000s?\b|\bper 1,?00+\b")


def refuse_strays(body: Grid, header: Header) -> None:
    """A number under no heading is most often a part of its neighbour, split off by the delimiter."""
    labels = header.labels
    first = next(position for position, label in enumerate(labels) if label)
    gaps = [position for position in range(first, len(labels)) if not labels[position]]
    for row, line in zip(body.rows, body.lines, strict=True):
        for position in (*gaps, *range(len(labels), len(row))):
            cell = cell_at(row, position)
            # Text that spills past the last heading has been pushed there, unless it is in a sheet.
            spilt = cell is not None and body.delimiter == "," and position >= len(labels)
            if spilt or columns.looks_numeric(cell):
                cure = 'Put quotes around a cell with commas in it, as in "12, 15, 18". ' * (body.delimiter == ",")
                raise InputError(
                    f"{body.where}, row {line}, column {position + 1}: {cells.shown(cell)} is under no heading. "
                    f"{cure}Every column with values needs a heading of its own."
                )


def unused_columns(body: Grid, header: Header, fields: Mapping[str, Field]) -> Iterator[str]:
    """A warning of columns of numbers that are not read but may matter."""
    numeric = []
    for at in header.unused:
        column = [cell for cell in body.column(at) if cell is not None][:100]
        numeric += [at] * (2 * sum(columns.looks_numeric(units.split(cell)[0]) for cell in column) > len(column))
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


def outliers(rows: Sequence[Mapping[str, Any]], fields: Mapping[str, Field]) -> Iterator[tuple[int, str, str]]:
    """The row, the key and a sentence for each value that is far out of line with its column.

    Sizes are compared by their logarithms, with the median and the median deviation, which the stray cannot shift.
    """
    for key in (key for key, field in fields.items() if field.kind == "number" and field.percent is not True):
        sizes = {at: size for at, row in enumerate(rows) if (size := columns.size(row.get(key))) > 0}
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
