"""What each limit costs.

Removing more limits never costs more. So if removing a whole group saves nothing, none of its members is worth a
solve. If it does save, the limits that the better plan breaks are tried alone, and the rest together again.
"""

from collections.abc import Iterator, Mapping
from functools import partial

import pyomo.environ as pyo

from fuzzyopt.modelling import walking
from fuzzyopt.studies.what_if.resolving import Answers, Copy, Resolver, split
from fuzzyopt.studies.what_if.subjects import Subject


def limits(resolver: Resolver, answers: Answers, plans: dict[str, Mapping[str, float]]) -> Iterator[None]:
    """`plans` gets the best plan without each limit that pays, by the limit's label."""
    pressure = {limit: _pressure(limit, resolver.decision.multipliers) for limit in resolver.subjects.limits}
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


def _pressure(limit: Subject, multipliers: Mapping[str, float]) -> float:
    """A first guess of the saving: the multiplier times the size of the row, which is 0 for what is switched off."""
    total = 0.0
    for row in (row for row in limit.parts if row.name in multipliers):
        variables = [leaf for leaf in walking.leaves([row.expr]) if walking.is_variable(leaf)]
        if any(variable.value != 0 for variable in variables):
            sides = [abs(pyo.value(side, exception=False) or 0) for side in row.expr.args]
            total += abs(multipliers[row.name]) * (max(sides) or 1)
    return total
