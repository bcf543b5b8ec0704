"""Cells as papers write them: a word such as "high", a named shape such as gaussian(10, 2), or a height."""

import contextlib
import re
from collections.abc import Callable, Iterator, Mapping
from contextvars import ContextVar
from typing import Any

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.fuzzy.number import FuzzyNumber, Trapezoidal, Triangular
from fuzzyopt.fuzzy.shapes import LR, SHAPES, Gaussian, Hexagonal, Pentagonal

_TERMS: ContextVar[Mapping[str, Any] | None] = ContextVar("terms", default=None)
_NAMED = re.compile(r"(gaussian|pentagonal|hexagonal|triangular|trapezoidal|lr) ?\((.*)\)|\((.*)\)[ _]?(lr)", re.I)
_OPTION = re.compile(rf"(.*)[,;] *(?:(height|cutoff|level) ?= ?([^;]*?)|({'|'.join(SHAPES)})) *", re.I)
_HEIGHT = re.compile(r"\(?([^;]*,[^;]*,[^;]*?)\)? *; *(0?\.\d+|1(?:\.0*)?) *\)?")
_KINDS: dict[str, tuple[Any, tuple[int, ...], str]] = {
    "triangular": (Triangular, (3,), "height"),
    "trapezoidal": (Trapezoidal, (4,), "height"),
    "pentagonal": (Pentagonal, (5,), "level"),
    "hexagonal": (Hexagonal, (6,), "level"),
    "gaussian": (Gaussian, (2, 3), "cutoff"),
    "lr": (LR, (3, 4), "cutoff"),
}


def _folded(word: str) -> str:
    return " ".join(re.split(r"[\s_-]+", word.strip().casefold()))


@contextlib.contextmanager
def defining(table: Mapping[str, Any], read: Callable[[Any], Any], where: str) -> Iterator[None]:
    """Within the block, a cell may hold one of these words. `read` gives the number for each."""
    terms: dict[str, Any] = {}
    for word, given in table.items():
        if not str(word).strip()[:1].isalpha() or _folded(word) in terms:
            raise InputError(f"{where}: the term {word!r} must begin with a letter, and differ from the others.")
        try:
            terms[_folded(word)] = read(given)
        except InputError as error:
            raise InputError(f"{where}, {word!r}: {error}") from None
    token = _TERMS.set(terms or _TERMS.get())
    try:
        yield
    finally:
        _TERMS.reset(token)


def _with_height(text: str) -> re.Match[str] | None:
    """In 1,200,000; 1 the commas may part thousands."""
    found = _HEIGHT.fullmatch(text)
    return found if found and not re.fullmatch(r"-?\d{1,3}(,\d{3})+", found[1]) else None


def is_term(cell: object) -> bool:
    return isinstance(cell, str) and _folded(cell) in (_TERMS.get() or ())


def is_one(text: str) -> bool:
    return bool(is_term(text) or _NAMED.fullmatch(text.strip()) or _with_height(text.strip()))


def parse(text: str, numbers: Callable[..., list[float]]) -> float | FuzzyNumber | None:
    """None if the text has none of these forms. `numbers` reads a list, at its column's scale unless given another."""
    terms = _TERMS.get() or {}
    if _folded(text) in terms:
        return terms[_folded(text)]
    if named := _NAMED.fullmatch(text):
        return _shape((named[1] or named[4]).lower(), named[3] if named[2] is None else named[2], numbers)
    if generalised := _with_height(text):
        vertices = numbers(generalised[1])
        if len(vertices) not in (3, 4):
            raise InputError(f"A height goes with 3 or 4 vertices, as in (1, 2, 3; 0.8), and not {len(vertices)}.")
        return _KINDS["triangular" if len(vertices) == 3 else "trapezoidal"][0](*vertices, float(generalised[2]))
    if terms and text[:1].isalpha():
        raise InputError(f"{text!r} is no number, and no word of [terms]. {suggestion(_folded(text), terms)}")
    return None


def _shape(name: str, body: str, numbers: Callable[..., list[float]]) -> FuzzyNumber:
    (kind, counts, own), options, shapes = _KINDS[name], {}, list[str]()
    while option := _OPTION.fullmatch(body):
        body, key = option[1], (option[2] or "").lower()
        if key != (own if key or name != "lr" else "") or key in options or (not key and shapes[1:]):
            raise InputError(
                f"{name} does not take {option[2] or option[4]!r} there. After its numbers, it takes {own}=."
            )
        if key:
            options[key] = numbers(option[3].replace(",", "."), per=1)[0]
        else:
            shapes.insert(0, option[4].lower())
    given: list[Any] = list(numbers(body))
    if len(given) not in counts:
        raise InputError(f"{name} takes {' or '.join(map(str, counts))} numbers, not {len(given)}.")
    if name == "gaussian" and len(given) == 3 and options:
        raise InputError("gaussian has its cutoff twice. Remove one.")
    return kind(*([given[:2], *given[2:]] if name == "lr" and len(given) == 4 else given), *shapes, **options)
