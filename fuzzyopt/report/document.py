"""What a report is made of. The sections say what there is to read, and a renderer decides only how it looks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 1000
"""Of a table on the page. Only a table that is also a sheet needs more."""
SUMMARY = "Summary"
"""The sheet that has every sentence. A table of two columns adds its rows to it by naming it as its sheet."""
_SPARE_ROWS = 2  # it is not worth hiding so few


@dataclass(frozen=True)
class Text:
    words: str
    tone: Literal["plain", "note", "warning"] = "plain"
    stress: str = ""
    """The part of the words that is the answer."""


@dataclass(frozen=True)
class Figure:
    """A cell that aligns on the right, and that the workbook holds as a number if it has one."""

    text: str
    spread: str = ""
    """Its range, if that is worth showing."""
    numbers: Sequence[float] = ()
    """Its value, and then its lowest and highest if it has them."""
    excel: str = ""


Row = Sequence[str | Figure]


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    rows: Sequence[Row]
    title: str = ""
    foot: Row = ()
    """A last row, such as totals, that stays in view."""
    first: int = 10
    """How many rows are in view at first."""
    left_out: int = 0
    """How many more rows there are in the files."""
    sheet: str = ""
    """Its title in the workbook, if it belongs there."""
    unused: Sequence[Row] = ()
    """Rows that only the workbook has."""

    @property
    def in_view(self) -> int:
        return len(self.rows) if len(self.rows) <= self.first + _SPARE_ROWS else self.first

    @property
    def numeric(self) -> list[bool]:
        cells = ([row[j] for row in self.rows if row[j]] for j in range(len(self.header)))
        return [all(isinstance(cell, Figure) for cell in column) and bool(column) for column in cells]


@dataclass(frozen=True)
class Chart:
    title: str
    draw: Callable[..., Any] | None
    """Takes a Matplotlib axis as `ax`. None if the note says why there is nothing to draw."""
    note: str = ""
    size: tuple[float, float] = (4.8, 2.9)
    """In inches."""


@dataclass(frozen=True)
class Sheet:
    """A whole table for the workbook alone."""

    title: str
    frame: pd.DataFrame
    preface: Sequence[tuple[str, str]] = ()
    """Lines above the header, each a label and a text."""


Block = Text | Table | Chart | Sheet
Blocks = Iterator[Block | str]
"""What the function of a section yields: the title, and then the blocks. A string is a plain sentence."""


class Place(StrEnum):
    """Where a section belongs."""

    ALERT = "alert"
    """Above the answer."""
    ACTION = "action"
    OUTCOME = "outcome"
    """Beside the action."""
    SUPPORT = "support"
    """Below those two, to end the first screen."""
    RESULT = "result"
    DETAIL = "detail"
    """On the page, and in the terminal on request."""
    FILES = "files"
    """In the workbook alone."""

    @property
    def is_first_screen(self) -> bool:
        return self in (Place.ALERT, Place.ACTION, Place.OUTCOME, Place.SUPPORT)


@dataclass(frozen=True)
class Section:
    name: str
    place: Place
    title: str
    blocks: Sequence[Block]

    def shown(self, most_tables: int) -> list[Block]:
        """The blocks, with a note in place of the tables that are too many."""
        beyond = {id(table) for table in [block for block in self.blocks if isinstance(block, Table)][most_tables:]}
        note = [Text(f"Tables left out here: {len(beyond):,}. The workbook has them.", "note")] * bool(beyond)
        return [*(block for block in self.blocks if id(block) not in beyond), *note]
