"""A number or a fuzzy number from the text of one cell. The text is matched against patterns, and never evaluated."""

import math
import re
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Literal

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy.number import FuzzyNumber, Triangular, as_fuzzy
from fuzzyopt.modelling import paper_forms

LONGEST = 400
_SIGNS = str.maketrans({"\u2212": "-", "\u2009": "\xa0", "\u202f": "\xa0", "’": "'", "\n": " ", "\t": " "})
_SIGNS |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_CURRENCY = re.compile(r"[$€£¥₹]")
PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,4})?")
ONE_COMMA = re.compile(r"[+-]?\d*,\d+([eE][+-]?\d{1,4})?")
GROUPED = re.compile(
    r"[+-]?(?:[1-9]\d{0,2}|(?P<lakh>[1-9]\d?(,\d\d)+(?=,\d{3}(\.|$))))"  # India groups by twos: 1,20,500
    r"(?P<mark>[.,' \xa0])\d{3}((?P=mark)\d{3})*(?P<tail>(?!(?P=mark))[.,]\d+)?"
)
_WIDEST_STEP = 5  # a vertex is seldom more than this many times the one before it
_PLUS_MINUS = re.compile(r"±|\+/-|\+-")
_RANGE = re.compile(r"(.*?[\d%])\s*(?:[–~-]|\.\.|\bto\b)\s*([+-]?\d.*)")
_EXAMPLES = "Write a number, or a fuzzy one such as 12, 15, 18, 19 or 15 ± 10%."


@dataclass(frozen=True)
class Notation:
    """What the marks mean where a cell alone does not say: the comma of `1,500`, and the point of `1.500`."""

    comma: Literal["decimal", "thousands", "list", "mixed"] | None = None
    """`mixed` is for a column with lists such as `12,15,18`, in a table whose commas also have another use."""
    point: Literal["decimal", "thousands"] | None = "decimal"
    millions: bool = True
    """Whether commas between thousands make `100,150,180` one number, though it could be a triangle."""
    per: int = 1
    """What a number with no percent sign is divided by: 100 in a column of percentages."""


def shown(value: object) -> str:
    """A user's value, quoted and cut short, for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def tidy(text: str) -> str:
    return _CURRENCY.sub("", text.translate(_SIGNS)).strip()


def could_be_list(text: str, mark: str) -> bool:
    parts = text.split(mark)
    if not all(PLAIN.fullmatch(part) and not re.match(r"0\d", part) for part in parts):
        return False
    return len(parts) <= 4 and sorted(parts, key=float) == parts


def is_unlike_a_list(text: str, mark: str) -> bool:
    """Whether groups of digits are out of order, or too far apart, to be the vertices of a fuzzy number."""
    parts = text.split(mark)
    return not could_be_list(text, mark) or float(parts[-1]) > _WIDEST_STEP ** (len(parts) - 1) * abs(float(parts[0]))


def _ambiguous(text: str, *readings: str) -> InputError:
    return InputError(f"{shown(text)} is ambiguous. Write {' or '.join(readings)}.")


def _digits(text: str, notation: Notation) -> str:
    """One number, which is known not to be a list, as Python spells it."""
    grouped = GROUPED.fullmatch(text)
    if grouped:
        mark = grouped["mark"]
        whole = text.replace(mark, "").replace(",", ".")
        if mark not in ".," or grouped["tail"] or text.count(mark) > 1:
            return whole
        role, fraction = notation.comma if mark == "," else notation.point, text.replace(",", ".")
        if role not in ("decimal", "thousands"):
            raise _ambiguous(text, f"{whole} for the whole number", f"{fraction}0 for the decimal")
        return fraction if role == "decimal" else whole
    if PLAIN.fullmatch(text) or ONE_COMMA.fullmatch(text):
        return text.replace(",", ".")
    raise InputError(f"{shown(text)} is not a number. {_EXAMPLES}")


def _number(text: str, notation: Notation) -> Decimal:
    """Decimal, so that 0.3 ± 0.1 has the vertices that one would have typed."""
    text = text.strip()
    value = Decimal(_digits(text.removesuffix("%").strip(), notation))
    if not math.isfinite(float(value)):
        raise InputError(f"{shown(text)} is too large a number.")
    return value / 100 if text.endswith("%") else value / notation.per if notation.per > 1 else value


def is_spread(text: str) -> bool:
    """Whether the text has a ± in it."""
    return bool(_PLUS_MINUS.search(text))


def _spread(text: str, notation: Notation, centre: float | None) -> FuzzyNumber:
    left, right = (part.strip() for part in _PLUS_MINUS.split(text, maxsplit=1))
    if not left and centre is None:
        raise InputError(f"{shown(text)} has no centre. Write it in front, as in 15 {text}.")
    middle = _number(left, notation) if left else Decimal(repr(centre))
    half = _number(right, notation)
    if half < 0:
        raise InputError(f"The spread in {shown(text)} is negative.")
    if right.endswith("%"):
        # 40% ± 10% may mean ten points, or four. Points that would reach below zero are not meant.
        if (left.endswith("%") or notation.per > 1) and half < abs(middle):
            raise _ambiguous(text, "the three vertices", "the centre as a decimal")
        half *= abs(middle)
    return Triangular(float(middle - half), float(middle), float(middle + half))


def _split_on_commas(text: str, notation: Notation, bracket: str) -> list[str]:
    """The numbers in a text whose commas have no space after them."""
    parts, grouped = text.split(","), GROUPED.fullmatch(text.removesuffix("%").strip())
    if bracket == "[" or (bracket and not grouped and notation.comma != "decimal"):
        return parts
    if grouped and grouped["mark"] != ",":
        return [text]
    # Among lists, 100,150,120 is a mistyped triangle as likely as it is a hundred million.
    one = grouped and (grouped["tail"] if len(parts) == 2 else not could_be_list(grouped[0], ","))
    if one and not (bracket or notation.comma in ("list", "mixed")):
        return [text]
    if len(parts) > 2 or "." in text:
        millions = notation.comma == "thousands" and notation.millions
        plain_list = grouped and grouped["lakh"] and not millions and not is_unlike_a_list(grouped[0], ",")
        if not grouped or plain_list or (len(parts) > 2 and (bracket or notation.comma == "list")):
            return parts
        if millions or (notation.comma == "thousands" and len(parts) == 2) or bracket:
            return [text]
        raise _ambiguous(text, f"{''.join(parts)} for one number", f"({'; '.join(parts)}) for a fuzzy one")
    if notation.comma == "decimal" or (grouped and notation.comma == "thousands"):
        return [text]
    _number(text, Notation(comma="decimal"))
    whole = [f"{''.join(parts)} for the whole number"] if grouped else []
    interval = [f"({'; '.join(parts)}) for the interval"] if could_be_list(text, ",") else []
    raise _ambiguous(text, *whole, f"{'.'.join(parts)} for the decimal", *interval)


def _split(text: str, notation: Notation, bracket: str) -> tuple[list[str], Notation]:
    if ";" in text:
        return text.split(";"), notation
    if re.search(r",\s|\s,", text):
        parts = re.split(r"\s*,\s+|\s+,", text)
        inner = [part for part in parts if "," in part]
        if inner and (notation.comma == "decimal" or not all(map(GROUPED.fullmatch, inner))):
            raise _ambiguous(text, "a space after every comma", "semicolons between the numbers")
        # Whoever separates numbers with commas does not use a comma as the decimal mark.
        return parts, replace(notation, comma="thousands", point=None if notation.point == "thousands" else "decimal")
    span = None if PLAIN.fullmatch(text) else _RANGE.fullmatch(text)
    if span:
        return list(span.groups()), notation
    if "," in text:
        parts = _split_on_commas(text, notation, bracket)
        return parts, notation if len(parts) == 1 else Notation(per=notation.per)
    if " " in text and could_be_list(text, " "):
        pair = text.count(" ") == 1 and notation.comma in ("decimal", "thousands")
        if GROUPED.fullmatch(text) and (pair or is_unlike_a_list(text, " ")):
            return [text], notation
        if GROUPED.fullmatch(text) or (text.count(" ") == 1 and not bracket):
            raise _ambiguous(text, "one number without spaces", f"({text.replace(' ', '; ')}) for a fuzzy one")
        return text.split(" "), notation
    return [text], notation


def _numbers(text: str, notation: Notation, bracket: str) -> list[float]:
    parts, notation = _split(text, notation, bracket)
    # One percent sign holds for all the numbers, as in 1-3%.
    return [float(_number(part, replace(notation, per=100) if "%" in text else notation)) for part in parts]


def parse(text: str, notation: Notation = Notation(), centre: float | None = None) -> float | FuzzyNumber:
    """The value of a cell. `centre` is what a bare spread such as `±10%` is taken around."""
    if len(text) > LONGEST:
        raise InputError(f"{shown(text)} is too long to be a number. {_EXAMPLES}")
    if text.isdecimal() and len(text) < 16:
        return float(text) / notation.per
    body, bracket = re.sub(r"^([(\[][^±]*)([)\]]) ?%$", r"\1%\2", tidy(text)), ""
    if body.startswith("="):
        raise InputError(
            f"{shown(text)} is a formula, and formulas are never run. "
            "Type its value, or save the workbook from a spreadsheet program, which stores the value."
        )
    special = paper_forms.parse(body, lambda inner, **scale: _numbers(inner.strip(), replace(notation, **scale), "("))
    if special is not None:
        return special
    if body[:1] + body[-1:] in ("()", "[]", "{}"):
        body, bracket = body[1:-1].strip(), body[0]
    if is_spread(body):
        return _spread(body, notation, centre)
    numbers = _numbers(body, notation, bracket)
    if len(numbers) > 1:
        return as_fuzzy(numbers)
    if bracket:
        raise _ambiguous(text, "one number without brackets (with a minus if it is negative)", "2 to 4 numbers")
    return numbers[0]
