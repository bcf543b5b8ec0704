"""What the commas and points of a table's cells mean.

A file has one decimal mark, so any cell may show it. Whether a comma that is not the decimal mark groups thousands or
parts the vertices of a list is judged column by column.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from fuzzyopt.modelling.cells import (
    GROUPED,
    LONGEST,
    ONE_COMMA,
    PLAIN,
    Notation,
    could_be_list,
    is_one_number,
    is_spread,
    tidy,
)

_COMMA_GROUP = re.compile(r"[,，]\d{3}")
_WIDEST = 5  # no one gives an interval whose ends differ by more than this factor without a space or a dash


def _decimal_marks(texts: Iterable[str], comma_parts_lists: bool = True) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    marks: set[str] = set()
    for text in texts:
        if len(text) > LONGEST or ("." not in text and "," not in text):
            continue
        body = tidy(text).strip("()[]{} ")
        separated = ";" in body or is_spread(body)
        if not separated and (", " in body or body.count(",") > 1):
            marks.update("." if "." in body else "")
            continue
        for part in re.split(r";|±|\+/?-", body):
            part = part.strip("% \xa0")
            grouped = GROUPED.fullmatch(part)
            if grouped:
                marks.update((grouped["tail"] or "," * (part.count(".") > 1))[:1])
            elif "." in part and PLAIN.fullmatch(part):
                marks.add(".")
            elif ONE_COMMA.fullmatch(part) and (separated or not (comma_parts_lists and could_be_list(part, ","))):
                marks.add(",")
    return marks


def _grouped(column: Sequence[str]) -> list[re.Match[str]]:
    """The numbers in a column that may have commas between their thousands."""
    bodies = (tidy(text) for text in column if len(text) <= LONGEST and _COMMA_GROUP.search(text))
    found = (GROUPED.fullmatch(part.strip()) for body in bodies for part in re.split(r"±|\+/?-", body))
    return [number for number in found if number and number["mark"] == ","]


def _is_no_list(number: re.Match[str]) -> bool:
    return is_one_number(number) or not could_be_list(number[0], ",")


def _lists(column: Sequence[str]) -> tuple[bool, bool]:
    """Whether a column has lists with a space after each comma, and lists without."""
    listed = [text for text in column if "," in text and ";" not in text and not GROUPED.fullmatch(tidy(text))]
    return any(", " in text for text in listed), any(", " not in text and text.count(",") > 1 for text in listed)


def _groups_thousands(column: Sequence[str], lists_are_spaced: bool) -> bool:
    """Whether the column's own commas show that they part no lists: `12,000`, or `33,250`, but not `100,150`."""
    numbers = _grouped(column)
    pairs = [[float(part) for part in number[0].split(",")] for number in numbers if number[0].count(",") == 1]
    plain = any(PLAIN.fullmatch(text) and abs(float(text)) >= 10_000 for text in column)
    wide = any(high > _WIDEST * low or lists_are_spaced or plain for low, high in pairs)
    return wide or any(_is_no_list(number) or number[0].index(",") == 1 for number in numbers) or not numbers


def _has_millions(column: Sequence[str]) -> bool:
    numbers = [number for number in _grouped(column) if number[0].count(",") > 1]
    return any(_is_no_list(number) or number[0].index(",") == 1 for number in numbers)


def _of_column(column: Sequence[str], marks: set[str], thousands: bool, own: bool, delimiter: str | None) -> Notation:
    """`thousands` says that the table's commas group thousands somewhere, and `own` that this column's may."""
    loose, tight = _lists(column)
    mixed = len(marks) > 1
    if mixed:
        marks = _decimal_marks(column) or ({","} if delimiter == ";" else marks)
    # Spreadsheets separate fields with semicolons where the comma is the decimal mark.
    if marks == {","} or (not marks and delimiter == ";"):
        comma_is_taken = tight or (loose and delimiter != ";")
        point: Literal["thousands"] | None = "thousands" if marks and not mixed else None
        return Notation("mixed" if comma_is_taken else "decimal", point)
    if "," in marks:
        return Notation("mixed" if tight else None, None)
    if thousands and own and not tight:
        return Notation("thousands")
    return Notation(None if not tight else "mixed" if thousands or any(map(_is_no_list, _grouped(column))) else "list")


def of_columns(
    columns: Mapping[int, Sequence[str]], single: Collection[int], delimiter: str | None, decimal: str | None
) -> dict[int, Notation]:
    """How to read each column's text. Those in `single` hold no lists, and `decimal` is the mark that the user gave."""
    if decimal == ",":
        return dict.fromkeys(columns, Notation("decimal", "thousands"))
    lists = {at: _lists(column) for at, column in columns.items()}
    marks = set().union(*map(_decimal_marks, columns.values()))
    if delimiter == ";" and not marks:
        marks = set().union(*(_decimal_marks(column, any(lists[at])) for at, column in columns.items()))
    spaced = any(loose for loose, _ in lists.values()) and not any(tight for _, tight in lists.values())
    sure = any(_is_no_list(number) for column in columns.values() for number in _grouped(column))
    notations = {}
    for at, column in columns.items():
        # Whoever writes a decimal point, or parts a list with commas, has no decimal comma.
        shown = (sure or at in single) and (bool(marks) or delimiter == ",")
        thousands = shown or ((marks == {"."} or spaced) and not lists[at][1])
        own = at in single or _groups_thousands(column, spaced)
        found = Notation("thousands") if decimal else _of_column(column, marks, thousands, own, delimiter)
        notations[at] = replace(found, millions=at in single or _has_millions(column))
    return notations
