"""Values from the text of command-line arguments."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from typing import Any

from fuzzyopt.errors import InputError
from fuzzyopt.inputs.instances.values import Setting
from fuzzyopt.inputs.tables import columns
from fuzzyopt.modelling import cells

# 1,500 and 2,5 and 1.200,5 and 1,200,000, with any unit or spread; but not 8,10,12 or 0.5,1.5.
_COMMA_NUMBER = re.compile(
    r"\s*[-+$€£¥₹]*(\d+,\d+|[1-9]\d{0,2}((,\d{3})+(\.\d+)?|(\.\d{3})+,\d+))(\s*(±|\+/?-).*|[^\d.,][^,]*)?"
)


def split(texts: Iterable[str] | None) -> list[str]:
    """The items of arguments that are separated by commas. A comma in brackets, as in x[1,2], separates nothing."""
    items = []
    for text in texts or ():
        depth = start = 0
        for position, character in enumerate(f"{text},"):
            depth += (character in "[({") - (character in "])}")
            if character == "," and (depth <= 0 or position == len(text)):
                items.append(text[start:position].strip())
                start = position + 1
    return [item for item in items if item]


def alphas(text: str) -> int | list[float]:
    """A count of levels, or the levels."""
    try:
        if text.strip().isdecimal():
            return int(text)
        return [float(level) for level in re.split(r"[,;\s]+", text.strip("[]() ,"))]
    except ValueError:
        raise InputError(
            f"--alphas takes a count such as 11, or levels such as 0,0.5,1, and not {cells.shown(text)}."
        ) from None


def value(text: str) -> Any:
    """A value as TOML or a table's cell would have it; anything else is text, such as a path."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        # A bare spread stays text, since its centre is the value that the model has.
        if columns.looks_numeric(text) and not text.startswith(("+-", "+/-")):
            return cells.parse(text)
        return text or None


def assignment(text: str, option: str) -> tuple[str, Any]:
    """The two sides of KEY=VALUE. The key may have an = inside its brackets."""
    match = re.fullmatch(r"([^=\[]+(?:\[.*?\][^=\[]*)*)=(.*)", text.strip(), re.DOTALL) if len(text) < 10_000 else None
    if not match:
        raise InputError(f"{option} takes NAME=VALUE, and not {cells.shown(text)}.")
    try:
        return match[1].strip(), value(match[2].strip())
    except InputError as error:
        raise InputError(f"{option} {match[1].strip()}: {error}") from None


def overrides(texts: Iterable[str] | None) -> dict[str, Any]:
    """What the --set options replace."""
    return {Setting(key): given for key, given in (assignment(text, "--set") for text in texts or ())}


def values(texts: Sequence[str]) -> list[Any]:
    """The values to try. Commas may separate them, unless the text could as well be one number."""
    for text in texts:
        if _COMMA_NUMBER.fullmatch(text):
            raise InputError(
                f"{cells.shown(text)} is ambiguous: it may be one number, or several values. Put spaces between "
                "values, and write a number without commas, as in 1500 or 1.5."
            )
    return [value(item) for item in split(texts)]


def criterion(text: str) -> str:
    """A criterion's name, which may be written with a hyphen."""
    return text.replace("-", "_")
