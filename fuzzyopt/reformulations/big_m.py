"""Disjunctions by big-Ms: a row of a Disjunct with the indicator y becomes body − limit ≤ M·(1 − y).

Each M holds over the whole support of every fuzzy Param. Pyomo's own transformation would size it at one value.
"""

import math
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Block, Constraint, TransformationFactory
from pyomo.gdp import Disjunct, Disjunction

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.gdp_records import transformed_rows
from fuzzyopt.reformulations.ranges import Ranges
from fuzzyopt.reformulations.reformulation import Origin, Origins, Reformulation


def accepts(work: Reformulation) -> bool:
    return next(walking.entries(work.model, (Disjunct, Disjunction)), None) is not None


def apply(work: Reformulation) -> Origins:
    """What the user has had Pyomo transform stands for its Disjunction as a whole."""
    sizes = ComponentMap()
    if work.active(Disjunction):
        model, ranges = work.editable(), Ranges(work)
        for disjunct in work.active(Disjunct):
            for row in disjunct.component_data_objects(Constraint, active=True, descend_into=Block):
                sizes[row] = tuple(_big_m(work, ranges, row, side) for side in (0, 1))
        TransformationFactory("gdp.bigm").apply_to(model, bigM=sizes)
    if loose := [disjunct.name for disjunct in work.active(Disjunct)]:
        raise ModelError(f"Disjunct {listing(loose)} is in no active Disjunction. Put it in one, or deactivate it.")
    origins = {new.name: Origin(row) for row, rows in transformed_rows(work.model) if row in sizes for new in rows}
    for disjunction in walking.entries(work.model, Disjunction):
        if (choice := disjunction.algebraic_constraint) is not None:
            blocks = [one.transformation_block for one in disjunction.disjuncts if one.transformation_block is not None]
            origins |= {part.name: Origin(disjunction) for part in (choice, choice.parent_block(), *blocks)}
    return origins


def _big_m(work: Reformulation, ranges: Ranges, row: Any, side: int) -> Any:
    """How far a row's body can fall below its lower limit (side 0), or rise above its upper."""
    lower, body, upper = row.to_bounded_expression()
    if (limit := (lower, upper)[side]) is None:
        return None
    if math.isfinite(size := ranges.big_ms(body - limit)[side]):
        return size
    for given in (work.big_ms.get(row.name), _declared(row)):
        if given and given[side] is not None:
            return given[side]
    raise ranges.refusal(row, body)


def _declared(row: Any) -> list[Any] | None:
    """The big-Ms of a constraint's two sides in the nearest Suffix named BigM."""
    block = row.parent_block()
    while block is not None:
        suffix = block.component("BigM")
        for key in (row, row.parent_component(), None) if suffix is not None else ():
            if key in suffix:
                return list(suffix[key]) if isinstance(suffix[key], (list, tuple)) else [-suffix[key], suffix[key]]
        block = block.parent_block()
    return None
