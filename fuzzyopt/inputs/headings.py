"""Finding the header of a table, and which columns hold each key."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fuzzyopt.errors import InputError, listing
from fuzzyopt.inputs.fields import Field
from fuzzyopt.inputs.grids import TOP, Grid

WHOLE = "whole"
VERTICES = ("min", "low", "mode", "high", "max")
SHAPES = (
    ("min", "max"),
    ("low", "high"),
    ("min", "mode", "max"),
    ("low", "mode", "high"),
    ("min", "low", "high", "max"),
)
_VERTEX_WORDS = {
    **{vertex: vertex for vertex in VERTICES},
    **{"minimum": "min", "lower": "low", "upper": "high", "maximum": "max"},
    **dict.fromkeys(("most_likely", "most_possible", "likely", "mid", "peak", "typical"), "mode"),
}
_UNITS = re.compile(r"\(.*?\)|\[.*?\]")


@dataclass(frozen=True)
class Header:
    """Where a table's data starts, and what its columns are."""

    start: int
    labels: list[str]
    """The heading of each column as the file has it; empty if there is none."""
    columns: dict[str, dict[str, int]]
    """For each key, the position of its one column (WHOLE) or of each of its vertices."""
    unused: list[int]


def key_of(label: str) -> str:
    """A heading as a key: `Fixed Cost` is `fixed_cost`."""
    return "_".join(re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", label).casefold()))


def _squeezed(key: str) -> str:
    return key_of(key).replace("_", "")


def _spellings(fields: Mapping[str, Field], table: str) -> dict[str, tuple[str, str, int]]:
    """Each heading that is understood, squeezed, with its key, its part, and its rank: 0 is the key's own name."""
    known: dict[str, tuple[str, str, int]] = {}
    for key, field in fields.items():
        item = table.removesuffix("s")
        others = [*field.aliases, *([f"{item}_name", item, table] if key == "name" and table else [])]
        for rank, name in enumerate(map(_squeezed, [key, *others])):
            if rank == 0 or name not in known:
                known[name] = (key, WHOLE, rank)
            for word, vertex in _VERTEX_WORDS.items() if field.kind == "number" else ():
                known.setdefault(name + _squeezed(word), (key, vertex, rank))
                known.setdefault(_squeezed(word) + name, (key, vertex, rank))
    return known


def _match(label: str, known: Mapping[str, tuple[str, str, int]]) -> tuple[str, str, int] | None:
    exact, bare = known.get(_squeezed(label)), known.get(_squeezed(_UNITS.sub("", label)))
    return exact or bare


def _labels(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in row]


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _margin(row: Sequence[Any]) -> int:
    return next((position for position, cell in enumerate(row) if cell is not None), 0)


def _corner(row: Sequence[Any], below: Sequence[Sequence[Any]]) -> range:
    """The empty cells that open a header, where the rows below have their labels, as in a matrix."""
    return range(_margin(below[0]), _margin(row)) if below else range(0)


def find(grid: Grid, fields: Mapping[str, Field], table: str) -> tuple[int, int]:
    """How well a grid holds a table (0 is not at all), and the position of its header among the rows."""
    top = grid.rows[:TOP]
    if fields:
        known = _spellings(fields, table)
        matches = ([_match(label[:200], known) for label in _labels(row)] for row in top)
        scores = [len({match[0] for match in row if match}) for row in matches]
        return max(scores, default=0), scores.index(max(scores)) if scores else 0
    # With no schema, the header is the first row of words that is about as wide as the table.
    counts = [sum(cell is not None for cell in row) for row in top]
    if len(set(counts)) == len(counts) > 2 and counts[0] == 1:
        usual = counts[1]  # no width repeats, and the first is a title's
    else:
        usual = Counter(counts).most_common(1)[0][0] if top else 0
    for position, row in enumerate(top):
        below = top[position + 1 : position + 2]
        corner = _corner(row, below)
        # The headings of a matrix may be numbers, such as years. A title is followed by words alone.
        matrix = corner and not all(cell is None or _is_text(cell) for cell in below[0][corner.stop :])
        if counts[position] + len(corner) >= usual if matrix else counts[position] >= usual and any(map(_is_text, row)):
            fitting = sum(1 < len(other) <= len(row) for other in top[position:])
            return 1 + fitting, position
    return 0, 0


def _join_second_row(labels: list[str], below: list[str]) -> list[str] | None:
    """Headings such as `Rate` merged over `min`, `mode` and `max` in the row below."""
    words = [key_of(label) for label in below if label]
    if len(words) < 2 or not all(word in _VERTEX_WORDS for word in words):
        return None
    joined, above = labels + [""] * (len(below) - len(labels)), ""
    for position, label in enumerate(below):
        above = joined[position] or above
        if label:
            joined[position] = f"{above} {label}"
    return joined


def _guess_fields(labels: Sequence[str]) -> dict[str, Field]:
    """With no schema, each heading is a key, and those that complete a shape share one."""
    keys = [key_of(label) for label in labels if key_of(label)]
    groups: dict[str, list[str]] = {}
    for key in keys:
        stem, _, word = key.rpartition("_")
        if stem and word in VERTICES:
            groups.setdefault(stem, []).append(word)
    stems = {stem for stem, words in groups.items() if any(set(shape) <= set(words) for shape in SHAPES)}
    fields = {}
    for key in keys:
        stem, _, word = key.rpartition("_")
        key = stem if stem in stems and word in VERTICES else key
        fields[key] = Field(key, "number" if key in stems else "text" if key in ("name", "part") else "other", False)
    return fields


def _assign(labels: list[str], fields: Mapping[str, Field], table: str, where: str) -> dict[str, dict[str, int]]:
    known = _spellings(fields, table)
    matches = {position: match for position, label in enumerate(labels) if (match := _match(label, known))}
    lacking = [key for key, field in fields.items() if field.required and field.kind == "number"]
    lacking = [key for key in lacking if all(match[0] != key for match in matches.values())]
    for position, label in enumerate(labels) if len(lacking) == 1 else ():
        if position not in matches and key_of(label) in _VERTEX_WORDS:
            matches[position] = (lacking[0], _VERTEX_WORDS[key_of(label)], 0)
    columns: dict[str, dict[str, int]] = {}
    for position, (key, part, rank) in matches.items():
        if rank > min(other[2] for other in matches.values() if other[0] == key):
            continue
        first = columns.setdefault(key, {}).setdefault(part, position)
        if first != position:
            raise InputError(
                f"{where}: columns {first + 1} and {position + 1} ('{labels[first]}' and '{labels[position]}') both "
                f"give '{key}'. Remove or rename one."
            )
    return columns


def _check(header: Header, fields: Mapping[str, Field], where: str) -> None:
    labels = header.labels
    absent = {_squeezed(key): key for key in fields if key not in header.columns}
    for key, parts in header.columns.items():
        if set(parts) != {WHOLE}:
            absent |= {_squeezed(key + vertex): f"{key}_{vertex}" for vertex in VERTICES if vertex not in parts}
    for position in header.unused:
        near = difflib.get_close_matches(_squeezed(_UNITS.sub("", labels[position])), absent, n=1, cutoff=0.85)
        if near:
            raise InputError(
                f"{where}: unknown column '{labels[position]}'. Did you mean '{absent[near[0]]}'? "
                "If not, give it a heading that is less alike, and it will be ignored."
            )
    for key, parts in header.columns.items():
        vertices = {"mode" if part == WHOLE and "mode" not in parts else part for part in parts} - {WHOLE}
        if vertices != {"mode"} and vertices not in [*map(set, SHAPES), set(VERTICES)]:
            raise InputError(
                f"{where}: {listing(labels[position] for position in parts.values())} do not make a fuzzy number. Use "
                f"one column '{key}'; or {key}_min, {key}_mode and {key}_max; or {key}_min, {key}_low, {key}_high "
                f"and {key}_max."
            )
    for key, field in fields.items():
        if field.required and key not in header.columns:
            near = difflib.get_close_matches(key, [labels[position].lower() for position in header.unused], n=1)
            cure = f"Rename '{near[0]}' to '{key}', if that is it." if near else "Add it, or rename one."
            raise InputError(f"{where}: there is no column '{key}' among {listing(filter(None, labels), 12)}. {cure}")


def read(grid: Grid, fields: Mapping[str, Field], table: str) -> tuple[Header, Mapping[str, Field]]:
    """The header of a grid, and the fields that its keys stand for."""
    score, position = find(grid, fields, table)
    if not grid.rows:
        raise InputError(f"{grid.where} is empty.")
    if not score:
        needed = [key for key, field in fields.items() if field.required] or list(fields)
        columns = f", with the columns {listing(needed)}" if needed else ""
        raise InputError(
            f"{grid.where} has no header row{columns}. Its first row is {listing(_labels(grid.rows[0]))[:300]}."
        )
    where, labels = f"{grid.where}, row {grid.lines[position]}", _labels(grid.rows[position])
    joined = _join_second_row(labels, _labels(grid.rows[position + 1])) if position + 1 < len(grid.rows) else None
    labels = joined or labels
    if not fields:
        spare = (key for key in ("name", "index") if key not in map(key_of, labels))
        for at in _corner(grid.rows[position], grid.rows[position + 1 : position + 2]):
            labels[at] = next(spare, f"index {at + 1}")
    fields = fields or _guess_fields(labels)
    found = _assign(labels, fields, table, where)
    used = {position for parts in found.values() for position in parts.values()}
    unused = [position for position, label in enumerate(labels) if label and position not in used]
    header = Header(position + (2 if joined else 1), labels, found, unused)
    _check(header, fields, where)
    return header, fields
