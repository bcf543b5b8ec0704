"""The one unit and scale of each key, wherever they are written: a heading, a cell, a format or a column of units."""

import re
import statistics
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from fuzzyopt.fuzzy.number import as_fuzzy
from fuzzyopt.inputs.names import folded, key_of
from fuzzyopt.inputs.tables import columns, units
from fuzzyopt.inputs.tables.body import Body
from fuzzyopt.inputs.tables.columns import Column
from fuzzyopt.inputs.tables.fields import Field
from fuzzyopt.inputs.tables.grids import cell_at
from fuzzyopt.inputs.tables.spellings import WHOLE, Spellings
from fuzzyopt.inputs.tables.units import Stated
from fuzzyopt.modelling import paper_forms

_UNIT = re.compile(r"(?:(\w+?)_)??(?:units?|uom|per|basis|unit_of_measure)|unit_(?:of_)?(\w+)")
_PACKAGING = frozenset(("box", "pallet", "case", "batch"))
_CURRENCY = re.compile(r"(\w+_)?(currency|ccy|curr?|währung|devise|moneda)(_code)?")
_VERTEX = re.compile(r"(?i)(?<![a-z/])(l|m|case)(?![a-z])")  # which are no litres, millions or cases
_ROUNDING = 0.005  # how far shares may be from adding up to 1
_HALFWAY = 10  # between a factor of 1 and one of 100


def _owner(body: Body, fields: Mapping[str, Field], at: int) -> str | None:
    """For a column of units, the key that it is for: the one in its heading, or else the nearest to its left."""
    keys, label = body.header.positions(fields, "number"), key_of(body.header.labels[at])
    nearest = [keys[other] for other in sorted(keys, key=lambda other: (other > at, abs(other - at)))]
    kinds = set(map(columns.shown, body.grid.column(at))) - {None}
    stated = [units.of_sign(kind) for kind in kinds if re.fullmatch(r"\D{1,12}", kind)]
    if _CURRENCY.fullmatch(label) or (kinds and sum(bool(unit.currency) for unit in stated) == len(kinds)):
        return next((key for key in nearest if re.search("price|cost", key)), None)
    if (unit := _UNIT.fullmatch(label)) and not any(columns.looks_numeric(x) and x.rstrip("0") != "1" for x in kinds):
        match = Spellings(fields, "").match(unit[1] or unit[2])
        return match.key if match else nearest[0] if nearest and not any(unit.groups()) else None
    # Under any other heading, only measures will do. Boxes and pallets may be packaging, and single letters grades.
    known = [unit.measure for unit in stated if unit.measure and units.is_known(units.Unit(measure=unit.measure))]
    sure = any(map(_PACKAGING.isdisjoint, known)) and any(kind[1:] for kind in kinds)
    return keys.get(at - 1) if sure and len(known) == len(kinds) else None


def _stated(body: Body, positions: Sequence[int], beside: Sequence[int], items: Sequence[Any]) -> Iterator[Stated]:
    """Each unit that some columns are given, their headings' first. `beside` are their columns of units."""
    for position in positions:
        heading = f"{body.header.labels[position]} {cell_at(body.header.units, position) or ''}".strip()
        yield Stated(units.of_heading(_VERTEX.sub("", heading) if positions[1:] else heading), heading)
    for position in positions:
        for at, signs in enumerate(body.columns[position].signs or ()):
            yield from (Stated(unit, units.shown(body.grid.rows[at][position]), at, items[at]) for unit in signs)
    for position in beside:
        is_money = _CURRENCY.fullmatch(key_of(body.header.labels[position]))
        for at, text in ((at, columns.shown(cell)) for at, cell in enumerate(body.grid.column(position)) if cell):
            unit = units.of_sign(text)
            yield Stated(units.Unit(unit.currency or unit.measure) if is_money else unit, text, at, items[at])


def _scale(field: Field, group: Sequence[Column], stated: Sequence[Stated]) -> Iterator[str]:
    """Under `Share (%)`, 40 is 40%. Gives a warning where the numbers could as well be fractions."""
    filled = [(at, own.cells[at], x) for own in group for at, x in enumerate(own.values) if columns.size(x) > 0]
    signed = {at: columns.size(value) for at, cell, value in filled if units.is_percentage(cell)}
    plain = [(at, x) for at, cell, x in filled if not units.is_percentage(cell) and not paper_forms.is_term(cell)]
    per = max((per for each in stated if each.at not in signed for per in each.unit.parts), default=1)
    # 0.5 ± 0.1% is hardly a half, give or take a thousandth of it.
    spreads = (x for _, cell, x in filled if re.search(r"^[^%]*(±|\+/?-).*%", str(cell)))
    per = 100 if per == 1 and any(100 * (x.support[1] - x.core[0]) < x.core[0] ** 2 for x in spreads) else per
    if not plain or (per == 1 and not signed):
        return
    sizes, large = [columns.size(value) for _, value in plain], any(as_fuzzy(x).support[1] > 1 for _, x in plain)
    if per == 100 and field.of_a_whole and not large:
        fault = f"{sizes[0]:g} is ambiguous under this heading. Write {sizes[0]:g}% or {100 * sizes[0]:g}%."
        group[0].faults |= {plain[0][0]: fault} if abs(sum(sizes) - 1) > _ROUNDING else {}
        return
    if per == 1 or (per == 100 and not large):
        # Among percentages, the others are read in the way that brings them nearer to those.
        per = 100 if per > 1 or large or statistics.median(sizes) > _HALFWAY * statistics.median(signed.values()) else 1
        yield f"{sizes[0]:g} under '{stated[0].text}' is taken as {100 * sizes[0] / per:g}%. Write % after each number."
    for column in group:
        column.read_numbers(per)


def _judge(field: Field, group: Sequence[Column], stated: Sequence[Stated], apart: Sequence[str]) -> Iterator[str]:
    """Note the rows whose unit is not that of their column, and give the warnings."""
    for each in [each for each in stated if each.unit.scale and field.kind == "number"][:1]:
        yield f"'{each.text}' has a scale, which is not applied: the numbers are taken as they stand."
    doubts = []
    for at, fault, sure in units.faults(field, stated, apart):
        rows = [row for own in group for row, cell in enumerate(own.cells) if cell is not None] if at is None else [at]
        group[0].faults |= dict.fromkeys(rows if sure else (), fault)
        doubts += [] if sure else [fault]
    yield from doubts[:1]
    yield from _scale(field, group, stated) if field.percent is True else ()


def settle(body: Body, fields: Mapping[str, Field], catalogue: bool) -> tuple[list[Stated], list[str]]:
    """The units of each key under its heading, and warnings. An item has its own measure, and a part all its units."""
    apart = ("currency", "period", "measure") if catalogue else ("measure",)
    position = body.header.columns.get("part" if catalogue else "item", {}).get(WHOLE)
    items = [None if position is None else folded(str(cell_at(row, position))) for row in body.grid.rows]
    owners, found, warnings = {at: _owner(body, fields, at) for at in body.header.unused}, list[Stated](), list[str]()
    for key, parts in body.header.columns.items():
        positions, field = [at for at in parts.values() if body.columns[at].signs is not None], fields[key]
        stated = list(_stated(body, positions, [at for at in owners if positions and owners[at] == key], items))
        warnings += _judge(field, [body.columns[at] for at in positions], stated, apart)
        # Only what a model declares as a quantity or a price needs to share its measure with other columns.
        for unit, item in dict.fromkeys((each.unit, each.item) for each in stated if field.kind == "number"):
            measure = unit.measure if isinstance(field.percent, str) else frozenset()
            found.append(Stated(units.Unit(unit.currency, unit.period, measure), stated[0].text, None, item))
    clashes = (clash for clash in units.clashes(found, apart) if clash[0].text != clash[1].text)
    return found, warnings + [units.mismatch(*clash) for clash in clashes][:1]
