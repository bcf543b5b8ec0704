"""Tolerances and levels. They stay with a row's name, which every row that is derived from it takes over.

So they hold in a Disjunct too: body − M·(1 − y) ≤ limit gives way as body ≤ limit does, and is slack if y = 0.
"""

from fuzzyopt.modelling.requirements import Requirement
from fuzzyopt.modelling.soft import Tolerance
from fuzzyopt.reformulations.reformulation import Origins, Reformulation


def accepts(work: Reformulation) -> bool:
    return bool(work.unconsumed)


def apply(work: Reformulation) -> Origins:
    for kind in (Tolerance, Requirement):
        work.consume(kind, lambda row: work.origin(row) is None)
    return {}
