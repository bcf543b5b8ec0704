"""What each limit costs.

Removing more limits never costs more. So if removing a whole group saves nothing, none of its members is worth a
solve. If it does save, the limits that the better plan breaks are tried alone, and the rest together again.
"""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from typing import Any

from fuzzyopt.modelling import walking
from fuzzyopt.studies.what_if.resolving import Answers, Copy, Resolver, central_value, split
from fuzzyopt.studies.what_if.subjects import Subject


def limits(resolver: Resolver, answers: Answers, plans: dict[str, Mapping[str, float]]) -> Iterator[None]:
    """`plans` gets the best plan without each limit that pays, by the limit's label."""
    priced = resolver.decision.multipliers
    pressure = {limit: sum(_pressure(row, priced) for row in limit.parts) for limit in resolver.subjects.limits}
    ranked = sorted(pressure, key=lambda limit: -pressure[limit])
    answers.pending = dict.fromkeys(limit.name for limit in ranked)
    groups = [[limit] for limit in ranked if pressure[limit]] + [[limit for limit in ranked if not pressure[limit]]]
    for group in filter(None, groups):  # the list grows
        yield
        outcome = resolver.solve(partial(_remove, group))
        if outcome.extra_cost >= 0:
            for limit in group:
                answers.settle(limit.name)
            answers.proved &= outcome.proved
        elif len(group) > 1:
            broken = resolver.broken_by(outcome.values) if outcome.values else set()
            suspects = [limit for limit in group if any(row.name in broken for row in limit.parts)]
            groups += split(group, suspects)
        else:
            (limit,) = group
            plans |= {limit.label: outcome.values} if outcome.values else {}
            changes = resolver.changes(outcome)
            answers.settle(limit.name, limit.name, -outcome.extra_cost, changes, outcome.proved, limit.label)


def _remove(group: list[Subject], copy: Copy) -> None:
    for limit in group:
        for row in limit.parts:
            copy[row].deactivate()


def _pressure(row: Any, multipliers: Mapping[str, float]) -> float:
    """A first guess of what a row costs: its multiplier times its size, and nothing if it is switched off.

    A count that is at its limit has no multiplier, and may shape the plan more than any row that has one.
    """
    variables = [leaf for leaf in walking.leaves([row.expr]) if walking.is_variable(leaf)]
    is_count = all(variable.is_integer() for variable in variables)
    if not any(variable.value for variable in variables) or not (is_count or row.name in multipliers):
        return 0.0
    sides = [central_value(side) for side in row.expr.args]
    if row.name in multipliers:
        return abs(multipliers[row.name]) * max((abs(side) for side in sides if abs(side) > 0), default=1.0)
    return math.inf if any(math.isclose(*pair) for pair in pairwise(sides)) else 0.0
