"""Names as different tables spell them. Case and spacing do not matter, unless they alone tell two names apart."""

import functools
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any

from fuzzyopt.errors import InputError, listing, suggestion

BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_MOST_DOUBTS = 5
_MOST_COLUMNS = 8  # that are tried in every order, to see which holds which part of an index
_LONG_WORD = re.compile(r"[^\W\d_]{5,}")  # one letter more makes another word of a shorter one, and a slip of this


@functools.lru_cache(maxsize=4096)
def key_of(label: str) -> str:
    """A heading as a key: `Fixed Cost` is `fixed_cost`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", label).casefold()))


def squeezed(label: str, brackets: bool = True) -> str:
    return key_of(label if brackets else BRACKETS.sub("", label)).replace("_", "")


def is_named(label: Any, name: str) -> bool:
    """Whether a title or a heading is a table's name, in the singular or the plural."""
    return bool(name) and squeezed(str(label), brackets=False).removesuffix("s") == squeezed(name).removesuffix("s")


def spelt(label: Any) -> str:
    """A label as text, so that the number 2025.0 is 2025 and a date has no midnight."""
    return " ".join(str(label).split()).removesuffix(".0" if isinstance(label, float) else " 00:00:00")


def folded(name: str) -> str:
    return re.sub(r"(?<!\d) | (?!\d)", "", spelt(unicodedata.normalize("NFKC", name).casefold()))


@functools.lru_cache(maxsize=4096)
def _loose(text: str) -> str | float:
    return float(text) if re.fullmatch(r"-?(0|[1-9]\d{0,14})(\.\d+)?", text) else folded(text)  # but 007 is not 7


class Names:
    """Some names, or the members of one part of an index, to look labels up in."""

    def __init__(self, members: Iterable[Any]) -> None:
        self.exact = {spelt(member): member for member in members}
        counts = Counter(map(_loose, self.exact))
        self._alike = {_loose(text): member for text, member in self.exact.items() if counts[_loose(text)] == 1}

    def find(self, label: Any) -> Any:
        """The member that a label stands for, or None."""
        return self.exact.get(spelt(label), self._alike.get(_loose(spelt(label))))

    def share(self, labels: Collection[Any]) -> float:
        """The part of some labels that are members."""
        return sum(self.find(label) is not None for label in labels) / max(len(labels), 1)


def arrangement(columns: Mapping[Any, Collection[Any]], parts: Sequence[Names]) -> tuple[float, tuple[Any, ...]]:
    """How well some columns can hold an index, and which holds each part. In a tie their own order holds."""
    shares = {(key, part): part.share(labels) for key, labels in columns.items() for part in parts}
    likely = [key for at, key in enumerate(columns) if at < len(parts) or any(shares[key, part] for part in parts)]
    orders = itertools.permutations(likely[:_MOST_COLUMNS], len(parts))
    scored = ((sum(shares[pair] for pair in zip(order, parts, strict=True)), order) for order in orders)
    return max(scored, key=lambda item: item[0], default=(-1, ()))


def index_of(labels: Sequence[Any], parts: Sequence[Names], refusal: str) -> tuple[Any, ...]:
    """The index that some labels stand for. `refusal` opens the message about a label that is no member."""
    for label, part in (pair for pair in zip(labels, parts, strict=False) if pair[1].find(pair[0]) is None):
        raise InputError(f"{refusal} '{spelt(label)}'. {suggestion(spelt(label), part.exact)}")
    return tuple(map(Names.find, parts, labels))


def distinct(labels: Iterable[str], own: Collection[str] = ()) -> Names:
    """The commonest spelling of each name. Those in `own`, which each name a row, stand as they are."""
    spellings, taken = {folded(text): text for text, _ in Counter(labels).most_common()[::-1]}, set(map(folded, own))
    return Names([*own, *(label for key, label in reversed(spellings.items()) if key not in taken)])


def doubts(names: Names, kind: str) -> Iterator[str]:
    """Warnings of names that differ only in case, punctuation, accents, legal form, or a letter in a long word."""

    def bare(name: str) -> str:
        letters = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name))
        return folded(re.sub(r"(?i)[.,'’_*]|(?<=\w)-(?=\w)| (ltd|inc|llc|plc|corp|gmbh)\b", " ", letters))

    seen: dict[str, str] = {}
    for name in sorted(names.exact, key=lambda name: len(bare(name))):
        slips = (name[:at] + name[at + 1 :] for word in _LONG_WORD.finditer(name) for at in range(*word.span()))
        if other := next((seen[text] for text in map(bare, (name, *slips)) if text in seen), None):
            yield f"'{other}' and '{name}' are taken as different. If they are one {kind}, spell them alike."
        seen.setdefault(bare(name), name)


def join(tables: Mapping[str, Sequence[Any]], texts: Mapping[str, Sequence[str]]) -> Iterator[str]:
    """Give one spelling to each name that tables share, and warn of doubts. `texts` has the text keys of each table.

    Columns join if they have one key, and the `name` of the table `suppliers` joins each column `supplier`.
    """
    kinds: dict[str, list[tuple[str, str]]] = {}
    for table, key in ((table, key) for table, keys in texts.items() for key in keys):
        kinds.setdefault(table.removesuffix("s") if key == "name" else key, []).append((table, key))
    for kind, places in ((kind, places) for kind, places in kinds.items() if places[1:] or places[0][1] == "name"):
        cells = [(row, key) for table, key in places for row in tables.get(table, ()) if isinstance(row, dict)]
        cells = [(row, key) for row, key in cells if isinstance(row.get(key), str)]
        own = dict.fromkeys(row[key] for row, key in cells if key == "name")
        names = distinct((row[key] for row, key in cells), own)
        for row, key in cells:
            row[key] = row[key] if row[key] in own else names.find(row[key]) or row[key]
        yield from itertools.islice(doubts(names, kind), _MOST_DOUBTS)
        if own and (strays := [name for name in names.exact.values() if name not in own]):
            yield f"no row of '{kind}s' has the name {listing(strays)}. Check the spelling."
