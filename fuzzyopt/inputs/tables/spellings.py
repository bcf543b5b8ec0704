"""Which key, and which vertex of it, a heading stands for."""

import difflib
import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fuzzyopt.errors import InputError, suggestion
from fuzzyopt.inputs.names import BRACKETS, folded, key_of, squeezed
from fuzzyopt.inputs.tables import units
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.modelling.schema import OTHER_COLUMNS

WHOLE = "whole"
VERTICES = ("min", "low", "mode", "high", "max")
SHAPES = (
    ("min", "max"),
    ("low", "high"),
    ("min", "mode", "max"),
    ("low", "mode", "high"),
    ("min", "low", "high", "max"),
)
_PLAIN_WORDS = {
    **{vertex: vertex for vertex in VERTICES},
    **{"minimum": "min", "lower": "low", "upper": "high", "maximum": "max"},
    **dict.fromkeys(("most_likely", "most_possible", "likely", "mid", "peak", "typical"), "mode"),
}
_MIDDLES = "m ml middle medium modal base base_case nominal expected most_probable best_estimate best_guess realistic"
_OTHER_WORDS = {
    **dict.fromkeys(("l", "lo", "left", "lower_bound", "low_case"), "low"),
    **dict.fromkeys((*_MIDDLES.split(), "centre", "center", "normal", "avg", "average", "mean", "med"), "mode"),
    **dict.fromkeys(("u", "hi", "right", "upper_bound", "high_case"), "high"),
    **dict.fromkeys(("lowest", "pessimistic", "worst", "worst_case"), "min"),
    **dict.fromkeys(("highest", "optimistic", "best", "best_case"), "max"),
}
VERTEX_WORDS = _PLAIN_WORDS | _OTHER_WORDS
_MOST_QUALIFIERS = 6

Chosen = Mapping[str, str | Sequence[str]]
"""The user's `columns`: for a key, its heading, or those of its 2 to 4 vertices. An empty heading is no column."""


class Match(NamedTuple):
    key: str
    part: str
    rank: int
    """Of two columns for one part, the lower wins: -1 is the user's choice, and 0 the key's own name."""


class Spellings:
    """The headings that are understood for some fields. `table` lets the names of suppliers be headed `Supplier`."""

    def __init__(self, fields: Mapping[str, Field], table: str, chosen: Chosen | None = None) -> None:
        self.fields = {key: field for key, field in fields.items() if key != OTHER_COLUMNS}
        self._open = not fields or OTHER_COLUMNS in fields
        self._known: dict[str, Match] = {}
        self._wholes: dict[str, Match] = {}
        self.chosen: dict[str, Match] = {}
        for key, field in self.fields.items():
            if (chosen or {}).get(key) != "":
                self._learn(field, table)
        for key, given in (chosen or {}).items():
            self._choose(key, given, table)

    def _learn(self, field: Field, table: str) -> None:
        key, item, number = field.key, table.removesuffix("s"), field.kind == "number"
        others = [*field.aliases, *([f"{item}_name", item, table] if key == "name" and table else []), *field.headings]
        for place, name in enumerate(map(squeezed, [key, *others])):
            # A `Price` beside a `Unit cost` is a question for the user, and a `Supplier` beside a `Vendor` is not.
            rank = min(place, len(field.aliases) + 1) if number else place
            self._wholes.setdefault(name, Match(key, WHOLE, rank))
            if rank == 0 or name not in self._known:
                self._known[name] = Match(key, WHOLE, rank)
            for word, vertex in VERTEX_WORDS.items() if number else ():
                match = Match(key, vertex, rank + (word in _OTHER_WORDS))
                self._known.setdefault(name + word.replace("_", ""), match)
                self._known.setdefault(word.replace("_", "") + name, match)

    def _choose(self, key: str, given: str | Sequence[str], table: str) -> None:
        match = self._known.get(squeezed(key)) or Match(key_of(key), WHOLE, 0)
        if match.key not in self.fields and (not self._open or difflib.get_close_matches(key, self.fields, 1, 0.7)):
            raise InputError(f"'{table}': 'columns' has the unknown key '{key}'. {suggestion(key, self.fields)}")
        labels = [given] if isinstance(given, str) else given
        parts = {1: (match.part,), 2: SHAPES[0], 3: SHAPES[2], 4: SHAPES[4]}[len(labels)]
        for label, part in zip(labels, parts, strict=True):
            if folded(label) in self.chosen:
                raise InputError(f"'{table}': 'columns' names '{label}' twice. Each column gives one key.")
            if label:
                self.chosen[folded(label)] = Match(match.key, part, -1)

    def _qualified(self, label: str, known: Mapping[str, Match]) -> Match | None:
        """The match of a heading such as `Annual capacity 2025`, less the fewest of its units and dates."""
        words = units.words_of(label)
        spare = units.qualifiers(words)
        for count in range(len(spare) + 1) if len(spare) <= _MOST_QUALIFIERS else ():
            for dropped in itertools.combinations(spare, count):
                match = known.get(squeezed("".join(word for at, word in enumerate(words) if at not in dropped)))
                if match and self.fields[match.key].kind == "number":
                    return match._replace(rank=max(match.rank, 1) + (words[-1] == "unit" and "per" not in words))
        return None

    def match(self, label: str) -> Match | None:
        if not label or len(label) > 200:
            return None
        known, bare = self._known, BRACKETS.sub("", label)
        exact = self.chosen.get(folded(label)) or known.get(squeezed(label))
        # The brackets may hold more than a unit, as in `Rate (min, per day)` and `Cost (EUR per unit)`.
        plain = exact or self._vertex(label) or known.get(squeezed(bare)) or self._qualified(bare, known)
        return plain or self._qualified(label, self._wholes)

    def _vertex(self, label: str) -> Match | None:
        match = self._qualified(label, self._known)
        return match if match and match.part != WHOLE and "per min" not in " ".join(units.words_of(label)) else None

    def alone(self, label: str) -> Match | None:
        """What a heading that looks like a vertex means with no other beside it: `Max capacity`, `Capacity (l)`."""
        # Brackets that hold a vertex's word stay, so that `Capacity (min)` is not the capacity.
        text = BRACKETS.sub(lambda part: part[0] * bool(_PLAIN_WORDS.keys() & units.words_of(part[0])), label)
        return self._qualified(text, self._wholes)
