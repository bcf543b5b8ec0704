"""Units, currencies and percentages, in headings and in cells. None is converted, so those that differ are caught."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import Formatted
from fuzzyopt.modelling import cells, paper_forms

_CODES = (
    "usd eur gbp jpy cny chf cad aud nzd sgd hkd twd mxn inr krw brl sek nok dkk pln czk huf ron rub zar aed sar irr "
    "thb vnd idr myr"
)
_CURRENCIES = {
    **{code: {code} for code in _CODES.split()},
    **{name: {"usd", "cad", "aud", "nzd", "sgd", "hkd", "twd", "mxn"} for name in ("$", "dollar", "dollars")},
    **{name: {"eur"} for name in ("€", "euro", "euros")},
    **{"£": {"gbp"}, "¥": {"jpy", "cny"}, "₹": {"inr"}, "₩": {"krw"}, "₽": {"rub"}, "zł": {"pln"}, "rs": {"inr"}},
    **{"us$": {"usd"}, "c$": {"cad"}, "ca$": {"cad"}, "a$": {"aud"}, "hk$": {"hkd"}, "s$": {"sgd"}, "r$": {"brl"}},
    **{"rmb": {"cny"}, "yuan": {"cny"}, "元": {"cny"}, "yen": {"jpy"}, "円": {"jpy"}, "kr": {"sek", "nok", "dkk"}},
    **{"rs.": {"inr"}, "kč": {"czk"}, "lei": {"ron"}, "лв": {"bgn"}, "₺": {"try"}, "₪": {"ils"}, "฿": {"thb"}},
}
"""The currencies that each sign or word may stand for."""


def _synonyms(*groups: str) -> dict[str, str]:
    return {word: group.split()[0] for group in groups for word in group.split()}


_PERIODS = _synonyms(
    "year years yr y yearly annual annually annum pa",
    "quarter quarterly qtr",
    "month months mo mth monthly",
    "week weeks wk weekly",
    "day days d daily",
    "shift shifts",
    "hour hours hr h hourly",
)
_COUNTS = ("unit", "units", "item", "items", "part", "parts", "order", "orders", "qty", "quantity")
_MEASURES = _synonyms(
    f"piece pieces pc pcs ea each stk stück {' '.join(_COUNTS)}",
    "kg kgs kilo kilos kilogram kilograms",
    "tonne tonnes t ton tons",
    "g gram grams",
    "lb lbs",
    "oz ounce ounces",
    "gallon gallons gal",
    "litre litres liter liters l",
    "pallet pallets",
    "box boxes",
    "case cases",
    "batch batches",
)
_PARTS = {"%": 100, "percent": 100, "percentage": 100, "pct": 100, "‰": 1000, "mille": 1000, "permille": 1000}
_PARTS |= {"promille": 1000, "bp": 10_000, "bps": 10_000, "ppm": 1_000_000, "dppm": 1_000_000}
_SCALE = re.compile(
    r"k|m|mm|mn|mio|mil|mill|bn|tsd|thousands?|millions?|billions?|hundreds?|dozens?|doz|grand|lakhs?|crores?|"
    r"cents?|ct|pence|万|千|(?:000)+s?|x?10{2,}s?"
)
_PREFIX = re.compile(rf"(?<![^\W\d]|/)[kmt](?=[$€£]|(?:{'|'.join(_CODES.split())}|pcs|units)\b)")  # as in kEUR and T€
_DATE = re.compile(r"(?:fy|cy)?(?:19|20)\d\d|(?:fy|cy)\d\d|fy|[qh][1-4]")
_WORD = re.compile(r"[^\W_]+|[$€£¥₹₩₽%‰/]")
_LETTER = r"[^\W\d_]"
_SIGNS = "|".join(map(re.escape, sorted(_CURRENCIES, key=len, reverse=True)))
_CURRENCY = re.compile(rf"(?:(?<!{_LETTER})|(?!{_LETTER}))(?:{_SIGNS})(?:(?<!{_LETTER})|(?!{_LETTER}))", re.IGNORECASE)
# Words after a number, up to the end or to what parts it from the next number. The e of 1e-5 is none.
_SUFFIX = re.compile(
    rf"(?<=[\d)\]])(?![eE][-+]\d)(?:[\s/]*+(?!to\b)(?:{_LETTER}++\.?|‰))++(?=\s*(?:$|[,;±+)\]–-]|to\b))"
)


def words_of(text: str) -> list[str]:
    """The words and signs of a heading. A slash is `per`."""
    text = _PREFIX.sub("k ", unicodedata.normalize("NFKC", text).casefold().replace("p.a.", "pa"))
    return ["per" if word == "/" else word for word in _WORD.findall(re.sub(r"(?<=\d)[,.' ](?=000)", "", text))]


def qualifiers(words: Sequence[str]) -> list[int]:
    """Which words of a heading say only in what units, or for when, its numbers are."""
    known = {*_CURRENCIES, *_PERIODS, *_MEASURES, *_PARTS, "per", "in", "of"}
    spare = (word in known or _DATE.fullmatch(word) or _SCALE.fullmatch(word) for word in words)
    return [at for at, is_spare in enumerate(spare) if is_spare or words[at - 1 : at] == ["per"]]


def is_percentage(cell: Any) -> bool:
    if isinstance(cell, Formatted):
        return "%" in cell.marks
    return isinstance(cell, str) and bool(re.match(r"((?!±|\+/?-).)*[%％]", cell))


def shown(cell: Any) -> Any:
    """A cell with the marks that its format puts beside it."""
    if not isinstance(cell, Formatted):
        return cell
    return f"{cell * 100:g}%" if "%" in cell.marks else f"{cell:g} {cell.marks}"


class Unit(NamedTuple):
    """What a heading or a cell says of its numbers. An empty set says nothing."""

    currency: frozenset[Any] = frozenset()
    """The currencies that it may mean."""
    period: frozenset[Any] = frozenset()
    measure: frozenset[Any] = frozenset()
    parts: frozenset[Any] = frozenset()
    """100 for per cent, and so on."""
    scale: bool = False


class Stated(NamedTuple):
    """A unit and the text that states it. That of a row has the row's position, and its item or part."""

    unit: Unit
    text: Any
    at: Any = None
    item: Any = None


def _unit(text: str, words: Collection[str]) -> Unit:
    """An unknown word is a measure."""
    meanings = [frozenset(_CURRENCIES[name.casefold()]) for name in _CURRENCY.findall(text)]
    measures = [word for word in words if word not in (*_PERIODS, *_PARTS, "per", "a") and word not in _CURRENCIES]
    return Unit(
        min(meanings, key=len, default=frozenset()),
        frozenset(_PERIODS[word] for word in words if word in _PERIODS),
        frozenset(_MEASURES.get(word, word.removesuffix("s")) for word in measures),
        frozenset(_PARTS[word] for word in words if word in _PARTS),
        any(map(_SCALE.fullmatch, words_of(text))) or bool(re.search(r"(?i)(per\s|/)\s*(?!1\b)\d{1,3}\b", text)),
    )


@functools.lru_cache(maxsize=1024)
def of_sign(text: str) -> Unit:
    """What stands beside a number, in its format or in a column of units."""
    return _unit(text, words_of(_CURRENCY.sub(" ", text)))


def is_known(unit: Unit) -> bool:
    """Whether it is a unit beyond doubt, and not just any word."""
    return bool(unit.currency or unit.period or unit.parts or unit.scale or unit.measure & {*_MEASURES.values()})


def of_heading(heading: str) -> Unit:
    """`Lead time (days)` has no period, and `Pallet cost` and `Cost per order` have no measure."""
    words = words_of(heading)
    known = [
        word
        for before, word in zip(["", *words], words, strict=False)
        if (word in _PERIODS and (before == "per" or word.endswith("ly") or word in ("annual", "pa")))
        or (before and word in _MEASURES and word not in (*_COUNTS, "batch"))
        or (word in _PARTS and not cells.is_spread(heading))
    ]
    return _unit(heading, known)


def split(cell: Any) -> tuple[Any, list[Unit]]:
    """A cell without its currencies and the unit after each number, and what each of those says."""
    if isinstance(cell, Formatted):
        return cell, [of_sign(cell.marks)]
    percent = [of_sign("%")] if is_percentage(cell) else []
    worded = isinstance(cell, str) and cell.strip("0123456789.,;±%()[] ") and len(cell) <= cells.LONGEST
    if not worded or cell.startswith("=") or paper_forms.is_one(cell):
        return cell, percent
    text = cell.replace("￥", "¥").replace("＄", "$")
    currencies, rest = _CURRENCY.findall(text), _CURRENCY.sub("", text).strip()
    bare, signs = _SUFFIX.sub("", rest), _SUFFIX.findall(rest)
    # A cell with a scale keeps its words, and so is refused as not a number.
    scaled = _PREFIX.search(text.casefold()) or any(w == "b" or _SCALE.fullmatch(w) for w in words_of(" ".join(signs)))
    if scaled or not any(map(str.isdigit, bare)):
        return cell, []
    return bare, [*percent, *map(of_sign, (*currencies, *signs))]


def stripped(column: Sequence[Any]) -> tuple[Sequence[Any], Sequence[list[Unit]]]:
    """The cells of a column without their units, and those. An unknown word is a unit only if every number has it."""
    parts = [split(cell) for cell in column]
    if not any(found for _, found in parts):
        return column, ()
    words = [frozenset().union(*(unit.measure for unit in found)) for _, found in parts]
    used = [own for own, (bare, _) in zip(words, parts, strict=True) if any(map(str.isdigit, str(bare)))]
    known = set(_MEASURES.values()).union(*used[:1] if len(used) > 1 and len(set(used)) == 1 else ())
    for at, cell in enumerate(column):
        parts[at] = parts[at] if words[at] <= known or isinstance(cell, Formatted) else (cell, [])
    return [bare for bare, _ in parts], [found for _, found in parts]


def clashes(stated: Iterable[Stated], apart: Collection[str] = ("measure",)) -> Iterator[tuple[Stated, Stated, str]]:
    """Each unit that cannot be an earlier one, after that one, and in what. Items may differ in what is `apart`."""
    seen: dict[tuple[str, Any], dict[frozenset[Any], Stated]] = defaultdict(dict)
    for each in sorted(stated, key=lambda each: each.item is not None):
        for facet, mine in (pair for pair in zip(Unit._fields, each.unit[:4], strict=False) if pair[1]):
            own = seen[facet, each.item if facet in apart else None]
            others = (seen[facet, None] | own).items()
            if other := next((other for theirs, other in others if not (mine <= theirs or theirs <= mine)), None):
                yield other, each, facet
            else:
                own.setdefault(mine, each)


def mismatch(first: Stated, second: Stated, facet: str) -> str:
    texts = dict.fromkeys(cells.shown(each.text) for each in (first, second))
    one, many = ("currency", "currencies") if facet == "currency" else ("unit", "units")
    subject = f"{' and '.join(texts)} are" if len(texts) > 1 else f"The numbers of {next(iter(texts))} are"
    return f"{subject} in different {many}, and no {one} is converted. Write them all in one."


def faults(field: Field, stated: Sequence[Stated], apart: Collection[str] = ()) -> Iterator[tuple[Any, str, bool]]:
    """The row of each unit that does not fit a key, or None for a heading; what is wrong; and whether that is sure."""
    for first, second, facet in clashes(stated, apart):
        # With no schema the rows may be different things. Two unknown words may be business units.
        sure = facet == "currency" or (field.kind == "number" and (is_known(first.unit) or is_known(second.unit)))
        yield second.at, mismatch(first, second, facet), sure
    for each in (each for each in stated if each.unit.parts and isinstance(field.percent, str)):
        yield each.at, f"{cells.shown(each.text)} is a percentage. {field.percent}", True
