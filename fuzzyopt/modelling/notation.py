"""What the commas and points of a table's cells mean.

Most numbers can be read in one way only, and so show how the others are written. A column's own evidence comes first,
then that of the whole file. Where there is none, the likelier reading is taken, and a cell that it decides is named.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from fuzzyopt.modelling import cells
from fuzzyopt.modelling.cells import GROUPED, Notation

_BETWEEN_NUMBERS = re.compile(r"[;()\[\]{}=%±]|\+/?-|,\s|\s,|(?<=[\d%\s])(?:[–~-](?=\s*\d)|\.\.|to)")
_BY_TWOS = re.compile(r",\d\d,")


class _Number(NamedTuple):
    """Digits with a comma or a point among them, and the ways to read them."""

    text: str
    cell: str
    marks: str
    """The decimal marks with which it is one number."""
    listed: bool
    """Whether its commas may part vertices instead."""


def _numbers(column: Iterable[str], has_lists: bool) -> Iterator[_Number]:
    for cell in dict.fromkeys(cell for cell in column if len(cell) <= cells.LONGEST and not cell.isdecimal()):
        body = cells.tidy(cell)
        if re.search(r"[(\[{]", body) and not re.search(r";|\s,|,\s", body):
            body = body.replace(",", ", ")
        texts = [text.strip() for text in _BETWEEN_NUMBERS.split(body) if any(map(str.isdigit, text))]
        for text in (text for text in texts if "," in text or "." in text):
            if grouped := GROUPED.fullmatch(text):
                repeated = grouped["mark"] * (text.count(grouped["mark"]) > 1)
                marks = grouped["tail"][0] if grouped["tail"] else ".,".replace(repeated, "")
            else:
                marks = "." if cells.PLAIN.fullmatch(text) else "," if cells.ONE_COMMA.fullmatch(text) else ""
            alone = has_lists and len(texts) == 1 and text.count(",") > bool(marks and "." in text)
            yield _Number(text, cell, marks, alone and cells.could_be_list(text, ","))


def _shown(numbers: Iterable[_Number]) -> set[str]:
    """The decimal marks of the numbers that leave no choice. A point in a list is one."""
    sure = {"." * ("." in number.text) if number.listed else number.marks for number in numbers}
    return sure & {".", ","}


def _likelier(numbers: Sequence[_Number], spaced: bool, delimiter: str | None) -> tuple[str, bool]:
    """The decimal mark of a file in which no number shows it, and whether it is beyond doubt."""
    if delimiter == ";":  # which spreadsheets write where the comma is the decimal mark
        pairs = any(number.marks == "," for number in numbers)  # such as 3,20
        return ("." if not pairs and any(", " in n.cell and "." in n.text for n in numbers) else ","), pairs
    # Whoever parts numbers with commas has no decimal comma.
    grouped = delimiter == "," and any(n.marks == ".," and not cells.could_be_list(n.text, ",") for n in numbers)
    return ".", grouped or (spaced and not any("." in number.text and ", " not in number.cell for number in numbers))


def _is_one_number(number: _Number) -> bool:
    """Whether digits in three groups or more are likelier one number than a list."""
    return not number.listed or cells.is_unlike_a_list(number.text, ",") or bool(re.search(r"\.\d\d$", number.text))


def _of_column(numbers: Sequence[_Number], mark: str | None, agreed: bool, lakhs: bool) -> Notation:
    """`agreed` says that no column of the file shows another decimal mark, and `lakhs` that one groups by twos."""
    commas = [number for number in numbers if "," in number.text]
    long = [number for number in commas if number.text.count(",") > 1]
    point: Any = "decimal" if mark == "." else "thousands" if mark and agreed else None
    by_twos = any(_BY_TWOS.search(number.text) for number in long)
    millions = (by_twos and lakhs) or any(map(_is_one_number, long))
    if not all(number.marks for number in long) or (by_twos and not millions and all(n.listed for n in commas)):
        return Notation("list" if all(number.listed or not number.marks for number in commas) else "mixed", point)
    return Notation("thousands", point, millions) if mark == "." else Notation("decimal" if mark else None, point)


def _is_doubtful(number: _Number, guessed: bool, may_list: bool) -> bool:
    # Far apart, 1,200 and 1,200,300.5 are plainly numbers. 1,200,300 could still be a triangle.
    clear = "." in number.text or number.text.count(",") == 1
    listed = may_list and number.listed and not (clear and cells.is_unlike_a_list(number.text, ","))
    return listed or (guessed and number.marks == ".,")


def of_columns(
    columns: Mapping[int, list[str]], single: set[int], others: Iterable[str], delimiter: str | None, given: str | None
) -> dict[int, tuple[Notation, str | None]]:
    """How to read each column's text, and its first cell that the likelier reading alone decides.

    The columns in `single` hold no lists. `others` are the cells that are not read, and `given` is the user's mark.
    """
    if given == ",":
        return dict.fromkeys(columns, (Notation("decimal", "thousands"), None))
    found = {at: list(_numbers(column, at not in single)) for at, column in columns.items()}
    every = [number for numbers in found.values() for number in numbers]
    spaced = any(", " in cell and ";" not in cell for column in columns.values() for cell in column)
    marks, (mark, sure) = {given} if given else _shown(every), _likelier(every, spaced, delimiter)
    if len(marks) == 1:
        mark, sure = next(iter(marks)), True
    elif not marks and not sure and len(aside := _shown(_numbers(others, True))) == 1:
        mark, sure = next(iter(aside)), aside != {"."} or mark == "."  # 1.2 may be the number of a position
    notations, lakhs = {}, any(n.marks and not n.listed and _BY_TWOS.search(n.text) for n in every)
    for at, numbers in found.items():
        own = set() if given else _shown(numbers)
        unknown = len(own) > 1 or (len(marks) > 1 and not own and delimiter != ";")
        notation = _of_column(numbers, None if unknown else next(iter(own), mark), len(marks) < 2, lakhs)
        guessed, commas = not own and (len(marks) > 1 or not sure), [n for n in numbers if "," in n.text]
        # A comma may part a list unless the column shows what its commas do, or the file how its lists are written.
        shown = notation.comma == "decimal" or (notation.comma == "thousands" and bool(spaced or given))
        may_list = not shown and all(number.listed and number.marks for number in commas)
        doubts = (number.cell for number in numbers if _is_doubtful(number, guessed, may_list))
        notations[at] = notation, next(doubts, None)
    return notations
