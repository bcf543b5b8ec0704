"""Finding the header of a table, and which columns hold each key."""

import difflib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

from fuzzyopt.errors import InputError, listing, suggestion
from fuzzyopt.inputs.names import folded, key_of, squeezed
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import TOP, Grid, cell_at
from fuzzyopt.inputs.tables.spellings import SHAPES, VERTEX_WORDS, VERTICES, WHOLE, Chosen, Match, Spellings


class UnknownHeading(InputError):
    """A table in which the column of some keys is not known. `columns` beside its file would say."""

    keys: Sequence[str] = ()
    headings: Sequence[str] = ()

    def about(self, keys: Iterable[str], headings: Iterable[str]) -> Self:
        self.keys, self.headings = list(keys), list(filter(None, headings))
        return self


@dataclass(frozen=True)
class Header:
    """Where a table's data starts, and what its columns are."""

    start: int
    line: int
    """The number of its own row."""
    labels: list[str]
    """The heading of each column as the file has it; empty if there is none."""
    columns: dict[str, dict[str, int]]
    """For each key, the position of its one column (WHOLE) or of each of its vertices."""
    unused: list[int]
    units: Sequence[Any] = ()
    """The row of units under it, if there is one."""

    def positions(self, fields: Mapping[str, Field], *kinds: str) -> dict[int, str]:
        """The key of each column that is used, or of each of some kinds."""
        keys = [key for key in self.columns if not kinds or fields[key].kind in kinds]
        return {at: key for key in keys for at in self.columns[key].values()}

    def name_of(self, row: Sequence[Any]) -> Any:
        return cell_at(row, self.columns.get("name", {}).get(WHOLE, len(row)))

    def label_of(self, row: Sequence[Any]) -> Any:
        return next(cell for cell in (self.name_of(row), *filter(_is_text, row), *row) if cell is not None)


def labels_of(row: Sequence[Any]) -> list[str]:
    return ["" if cell is None else " ".join(str(cell).split()) for cell in row]


def _is_text(cell: Any) -> bool:
    return isinstance(cell, str) and any(map(str.isalpha, cell))


def _margin(row: Sequence[Any]) -> int:
    return next((position for position, cell in enumerate(row) if cell is not None), 0)


def _corner(row: Sequence[Any], below: Sequence[Sequence[Any]]) -> range:
    """The empty cells that open a header, where the rows below have their labels, as in a matrix."""
    return range(_margin(below[0]), _margin(row)) if below else range(0)


def keys_by_row(grid: Grid, spellings: Spellings) -> list[set[str]]:
    """The keys that each of the first rows would give, as the header."""
    return [{match.key for label in labels_of(row) if (match := spellings.match(label))} for row in grid.rows[:TOP]]


def find(grid: Grid, fields: Mapping[str, Field], table: str, chosen: Chosen | None = None) -> tuple[int, int]:
    """How well a grid holds a table (0 is not at all), and the position of its header among the rows."""
    top = grid.rows[:TOP]
    if fields:
        scores = list(map(len, keys_by_row(grid, Spellings(fields, table, chosen))))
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
    if len(words) < 2 or not all(word in VERTEX_WORDS for word in words):
        return None
    joined, above = labels + [""] * (len(below) - len(labels)), ""
    for position, label in enumerate(below):
        above = joined[position] or above
        if label:
            joined[position] = f"{above} {label}"
    return joined


def _guess_fields(labels: Sequence[str]) -> dict[str, Field]:
    """With no schema, each heading is a key, and those that complete a shape share one."""
    keys, fields = [key for key in map(key_of, labels) if key], {}
    for key in keys:
        stem, _, word = key.rpartition("_")
        if word in VERTICES and any({f"{stem}_{vertex}" for vertex in shape} <= set(keys) for shape in SHAPES):
            fields[stem] = Field(stem, "number", False)
        else:
            fields.setdefault(key, Field(key, "text" if key in ("name", "part") else "other", False))
    return fields


def _matches(labels: list[str], spellings: Spellings) -> dict[int, Match]:
    matches = {position: match for position, label in enumerate(labels) if (match := spellings.match(label))}
    lacking = [key for key, field in spellings.fields.items() if field.required and field.kind == "number"]
    lacking = [key for key in lacking if all(match.key != key for match in matches.values())]
    for position, label in enumerate(labels) if len(lacking) == 1 else ():
        if position not in matches and key_of(label) in VERTEX_WORDS:
            matches[position] = Match(lacking[0], VERTEX_WORDS[key_of(label)], 0)
    vertices = Counter(match.key for match in matches.values() if match.part != WHOLE)
    for position, match in matches.items():
        if match.part != WHOLE and vertices[match.key] == 1 and match.rank >= 0:
            matches[position] = spellings.alone(labels[position]) or match
    return matches


def _assign(labels: list[str], spellings: Spellings, where: str) -> dict[str, dict[str, int]]:
    matches = _matches(labels, spellings)
    columns: dict[str, dict[str, int]] = {}
    for position, (key, part, rank) in matches.items():
        kin = [other for other in matches.values() if other.key == key]
        # Two ends belong with a middle of any name. One vertex alone, as a `Base price` by a `Unit price`, does not.
        together = len({other.part for other in kin} - {WHOLE}) > 1 and all(other.rank >= 0 for other in kin)
        if key not in spellings.fields or any(o.rank < rank for o in kin if o.part == part or not together):
            continue
        first = columns.setdefault(key, {}).setdefault(part, position)
        if first != position:
            raise InputError(
                f"{where}: columns {first + 1} and {position + 1} ('{labels[first]}' and '{labels[position]}') both "
                f"give '{key}'. Remove or rename one, or choose with columns = {{{key} = \"{labels[position]}\"}}."
            )
    return columns


def _unnamed_vertices(labels: Sequence[str], key: str) -> str:
    """Columns such as `Rate P10`, `Rate P50` and `Rate P90` may be a triangle, or three rates."""
    kin = [label for label in labels if squeezed(label).startswith(squeezed(key))]
    chosen = ", ".join(f'"{label}"' for label in kin)
    return (
        f"there is no column '{key}'. If {listing(kin)} are its vertices, say columns = "
        f"{{{key} = [{chosen}]}} beside the table's file. If not, rename one to '{key}'."
    ) * (2 <= len(kin) <= 4)


def _check(header: Header, fields: Mapping[str, Field], where: str) -> None:
    labels = header.labels
    lacking = [key for key, field in fields.items() if field.required and key not in header.columns]
    spare = [labels[position] for position in header.unused]
    absent = {squeezed(key): key for key in fields if key not in header.columns}
    for key, parts in header.columns.items():
        if set(parts) != {WHOLE}:
            absent |= {squeezed(key + vertex): f"{key}_{vertex}" for vertex in VERTICES if vertex not in parts}
    for key in lacking:
        if doubt := _unnamed_vertices(spare, key):
            raise UnknownHeading(f"{where}: {doubt}").about(lacking, spare)
    for position in header.unused:
        near = difflib.get_close_matches(squeezed(labels[position], brackets=False), absent, n=1, cutoff=0.85)
        if near:
            raise UnknownHeading(
                f"{where}: unknown column '{labels[position]}'. Did you mean '{absent[near[0]]}'? "
                "If not, give it a heading that is less alike, and it will be ignored."
            ).about([key for key in fields if key in (*lacking, absent[near[0]])], spare)
    for key, parts in header.columns.items():
        vertices = {"mode" if part == WHOLE and "mode" not in parts else part for part in parts} - {WHOLE}
        if vertices != {"mode"} and vertices not in [*map(set, SHAPES), set(VERTICES)]:
            raise InputError(
                f"{where}: {listing(labels[position] for position in parts.values())} do not make a fuzzy number. Use "
                f"one column '{key}'; or {key}_min, {key}_mode and {key}_max; or {key}_min, {key}_low, {key}_high "
                f"and {key}_max."
            )
    for key in lacking:
        near = difflib.get_close_matches(key, [label.lower() for label in spare], n=1)
        example = near[0] if near else "Its heading"
        cure = f"Rename '{near[0]}' to '{key}', if that is it" if near else "Add it, or rename one"
        cure += f'; or say which it is, with columns = {{{key} = "{example}"}} beside the table\'s file.'
        message = f"{where}: there is no column '{key}' among {listing(filter(None, labels), 12)}. {cure}"
        raise UnknownHeading(message).about(lacking, spare)


def _name_the_corner(labels: list[str], grid: Grid, position: int, fields: Mapping[str, Field], table: str) -> None:
    """The labels under an empty corner are the rows' names, unless another column is."""
    corner = _corner(grid.rows[position], grid.rows[position + 1 : position + 2])
    if not fields:
        spare = (key for key in ("name", "index") if key not in map(key_of, labels))
        for at in corner:
            labels[at] = next(spare, f"index {at + 1}")
    elif len(corner) == 1 and "name" in fields.keys() - keys_by_row(grid, Spellings(fields, table))[position]:
        labels[corner[0]] = "name" if _is_text(cell_at(grid.rows[position + 1], corner[0])) else ""


def _chosen_columns(labels: list[str], spellings: Spellings, where: str) -> None:
    """Check that each is there. One whose key is no field is only renamed."""
    positions = {folded(label): position for position, label in enumerate(labels) if label}
    for label, match in spellings.chosen.items():
        if label not in positions:
            hint = suggestion(label, [labels[position] for position in positions.values()])
            raise InputError(f"{where}: 'columns' takes '{match.key}' from '{label}', which is no heading. {hint}")
        if match.key not in spellings.fields:
            labels[positions[label]] = match.key if match.part == WHOLE else f"{match.key}_{match.part}"


def read(
    grid: Grid, fields: Mapping[str, Field], table: str, chosen: Chosen | None = None
) -> tuple[Header, Mapping[str, Field]]:
    """The header of a grid, and the fields that its keys stand for."""
    score, position = find(grid, fields, table, chosen)
    if not grid.rows:
        raise InputError(f"{grid.where} is empty.")
    if not score:
        needed = [key for key, field in fields.items() if field.required] or list(fields)
        columns = f", with the columns {listing(needed)}" if needed else ""
        cure = f' If those are headings, say what they are, as in columns = {{{needed[0]} = "…"}}.' if needed else ""
        raise UnknownHeading(
            f"{grid.where} has no header row{columns}. Its first row is {listing(labels_of(grid.rows[0]))[:300]}.{cure}"
        ).about(needed, labels_of(grid.rows[find(grid, {}, table)[1]]))
    where, labels = f"{grid.where}, row {grid.lines[position]}", labels_of(grid.rows[position])
    joined = _join_second_row(labels, labels_of(grid.rows[position + 1])) if position + 1 < len(grid.rows) else None
    labels = joined or labels
    spellings = Spellings(fields, table, chosen)
    if "name" not in (chosen or {}):
        _name_the_corner(labels, grid, position, fields, table)
    _chosen_columns(labels, spellings, where)
    if not fields:
        fields = _guess_fields(labels)
        spellings = Spellings(fields, table)
    found = _assign(labels, spellings, where)
    used = {position for parts in found.values() for position in parts.values()}
    unused = [position for position, label in enumerate(labels) if label and position not in used]
    header = Header(position + (2 if joined else 1), grid.lines[position], labels, found, unused)
    wanted = {key: field for key, field in spellings.fields.items() if (chosen or {}).get(key) != "" or field.required}
    _check(header, wanted, where)
    return header, fields
