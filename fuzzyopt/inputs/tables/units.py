"""Units, currencies and percentages, in headings and in cells. None is converted, so those that differ are caught."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fuzzyopt.errors import InputError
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
_MEASURES = _synonyms(
    "piece pieces pc pcs unit units ea each item items part parts order orders qty quantity stk stück",
    "kg kgs kilo kilos",
    "tonne tonnes t ton tons",
    "g gram grams",
    "lb lbs",
    "litre litres liter liters l",
    "pallet pallets",
    "box boxes",
    "case cases",
    "batch batches",
)
_SCALES = (
    r"k|m|mm|mn|mio|mil|mill|bn|tsd|thousands?|millions?|billions?|hundreds?|dozens?|doz|grand|lakhs?|crores?|"
    r"cents?|ct|pence|万|千"
)
_SCALE = re.compile(rf"(?:{_SCALES})|[km](?:{'|'.join(_CODES.split())}|pcs|units)|(?:000)+s?|x?10{{2,}}s?")
_DATE = re.compile(r"(?:fy|cy)?(?:19|20)\d\d|(?:fy|cy)\d\d|fy|[qh][1-4]")
_WORD = re.compile(r"[^\W_]+|[$€£¥₹₩₽%/]")
_LETTER = r"[^\W\d_]"
_CURRENCY = re.compile(
    "|".join(
        rf"(?<!{_LETTER}){re.escape(name)}" + (rf"(?!{_LETTER})" if name[-1].isalpha() else "") if name[0].isalpha()
        else re.escape(name)
        for name in sorted(_CURRENCIES, key=len, reverse=True)
    ),
    re.IGNORECASE,
)  # fmt: skip
# Words after a number, up to the end or to what parts it from the next number. The e of 1e-5 is none.
_SUFFIX = re.compile(rf"(?<=[\d)\]])(?![eE][-+]\d)(?:[\s/]*+(?!to\b){_LETTER}++\.?)++(?=\s*(?:$|[,;±+)\]–-]|to\b))")


def words_of(text: str) -> list[str]:
    """The words and signs of a heading. A slash is `per`."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("p.a.", "pa")
    return ["per" if word == "/" else word for word in _WORD.findall(re.sub(r"(?<=\d)[,.' ](?=000)", "", text))]


def qualifiers(words: Sequence[str]) -> list[int]:
    """Which words of a heading say only in what units, or for when, its numbers are."""
    vocabularies = (_CURRENCIES, _PERIODS, _MEASURES, ("per", "in", "of", "%", "percent", "pct"))
    return [
        position
        for position, word in enumerate(words)
        if any(word in vocabulary for vocabulary in vocabularies)
        or (position and words[position - 1] == "per")
        or _DATE.fullmatch(word)
        or _SCALE.fullmatch(word)
    ]


def is_scaled(heading: str) -> bool:
    """Whether a heading says that its numbers are in thousands, per 100, or the like."""
    text = " ".join(words_of(heading))
    return bool(re.search(r"per (?!1\b)\d{1,3}\b", text)) or any(map(_SCALE.fullmatch, text.split()))


def says_percent(heading: str) -> bool:
    return bool({"%", "percent", "pct", "percentage"} & set(words_of(heading)))


def is_percentage(cell: Any) -> bool:
    if isinstance(cell, Formatted):
        return "%" in cell.marks
    return isinstance(cell, str) and "%" in cell and "%" in re.split(r"±|\+/?-", cell)[0]


def refuse_percent(cell: Any, field: Field) -> None:
    """A capacity of 60% would be read as 0.6 units."""
    if isinstance(field.percent, str) and is_percentage(cell):
        raise InputError(f"{cells.shown(shown(cell))} is a percentage. {field.percent}")


def shown(cell: Any) -> Any:
    """A cell with the marks that its format puts beside it."""
    if not isinstance(cell, Formatted):
        return cell
    return f"{cell * 100:g}%" if "%" in cell.marks else f"{cell:g} {cell.marks}"


@dataclass(frozen=True)
class Unit:
    """What a heading or a cell says of its numbers. An empty set says nothing."""

    currency: frozenset[str] = frozenset()
    """The currencies that it may mean."""
    period: frozenset[str] = frozenset()
    measure: frozenset[str] = frozenset()

    def clash(self, other: "Unit") -> str | None:
        """In what the two cannot be the same unit."""
        if self.currency and other.currency and not self.currency & other.currency:
            return "currencies"
        pairs = (self.period, other.period), (self.measure, other.measure)
        return "units" if any(mine and theirs and mine != theirs for mine, theirs in pairs) else None


_UNSTATED = Unit()


@functools.lru_cache(maxsize=1024)
def _unit(currencies: tuple[str, ...], words: tuple[str, ...]) -> Unit:
    meanings = [frozenset(_CURRENCIES[name.casefold()]) for name in currencies]
    periods = frozenset(_PERIODS[word] for word in words if word in _PERIODS)
    measures = frozenset(_MEASURES.get(word, word.removesuffix("s")) for word in words if word not in _PERIODS)
    return Unit(frozenset.intersection(*meanings) if meanings else frozenset(), periods, measures)


def of_heading(heading: str) -> Unit:
    """Its currency and its period. `Lead time (days)` has no period, and the `unit` of `Unit price` is no measure."""
    words = words_of(heading)
    periods = (
        word
        for before, word in zip(["", *words], words, strict=False)
        if word in _PERIODS and (before == "per" or word.endswith("ly") or word in ("annual", "pa"))
    )
    return _unit(tuple(_CURRENCY.findall(heading)), tuple(periods))


def split(cell: Any) -> tuple[Any, Unit]:
    """A cell without its currency and the unit after each number, and what those say."""
    if isinstance(cell, Formatted):
        return cell, of_heading(cell.marks)
    if not isinstance(cell, str) or not cell.strip("0123456789.,;±%()[] ") or len(cell) > cells.LONGEST:
        return cell, _UNSTATED
    if cell.startswith("=") or paper_forms.is_one(cell):
        return cell, _UNSTATED
    text = cell.replace("￥", "¥").replace("＄", "$")
    currencies, text = tuple(_CURRENCY.findall(text)), _CURRENCY.sub("", text).strip()
    words = tuple(word for suffix in _SUFFIX.findall(text) for word in words_of(suffix) if word not in ("per", "a"))
    unit = _unit(currencies, words)
    # Such a cell keeps its words, and so is refused as not a number.
    scaled = "b" in words or any(map(_SCALE.fullmatch, words))
    if scaled or bool(currencies) != bool(unit.currency) or len(unit.period) > 1:
        return cell, _UNSTATED
    bare = _SUFFIX.sub("", text)
    return (bare, unit) if any(map(str.isdigit, bare)) else (cell, _UNSTATED)


def stripped(column: Sequence[Any]) -> tuple[list[Any], list[Unit]]:
    """The cells of a column without their units. An unknown word is a unit only if every number has it."""
    parts = [split(cell) for cell in column]
    if all(unit is _UNSTATED for _, unit in parts):
        return list(column), []
    measures = [unit.measure for bare, unit in parts if any(map(str.isdigit, str(bare)))]
    known = set(_MEASURES.values()).union(*measures[:1] if len(measures) > 1 and len(set(measures)) == 1 else ())
    parts = [part if part[1].measure <= known else (cell, _UNSTATED) for cell, part in zip(column, parts, strict=True)]
    return [bare for bare, _ in parts], [unit for _, unit in parts]


def first_clash(units: Iterable[Unit]) -> tuple[int, int, str] | None:
    """The positions of two units that cannot be the same, and in what they differ."""
    seen: dict[Unit, int] = {}
    for position, unit in enumerate(units):
        if unit not in seen:
            for other, first in seen.items():
                if kind := unit.clash(other):
                    return first, position, kind
            seen[unit] = position
    return None


def check_blocks(rows: Sequence[Any], fields: Mapping[str, Field]) -> tuple[int, str, str] | None:
    """The first row, key and fault of units among rows that were not read from a sheet."""
    for key in (key for key, field in fields.items() if field.kind == "number"):
        column = [row.get(key) if isinstance(row, Mapping) else None for row in rows]
        for position, cell in enumerate(column):
            try:
                refuse_percent(cell, fields[key])
            except InputError as error:
                return position, key, str(error)
        if clash := first_clash(split(cell)[1] for cell in column):
            return clash[1], key, mismatch(column[clash[1]], column[clash[0]], clash[2])
    return None


def mismatch(cell: Any, other: Any, kind: str) -> str:
    first, second = (cells.shown(shown(value)) for value in (cell, other))
    return f"{first} and {second} are in different {kind}, and none is converted. Write them all in one."
