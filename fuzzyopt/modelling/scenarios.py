"""The scenarios that would show a frozen number: those in which the code would have seen something else."""

from collections.abc import Iterator, Mapping
from typing import Any

from fuzzyopt.modelling import tracing
from fuzzyopt.modelling.places import Place
from fuzzyopt.modelling.tracing import Trace, Traced

Scenario = dict[Any, float]
_ONE_BY_ONE = 50  # in a formula with more pieces of data, those of one name are moved together


def _corners(node: Traced, centre: Mapping[Any, float], supports: Mapping[Any, Any]) -> Iterator[Scenario]:
    """The corners at which a number, or the gap in a comparison, is least and greatest if it is monotone."""
    gap = tracing.apply("sub", *node.args) if node.operation in tracing.COMPARISONS else node
    point = {entry: centre[entry] for entry in tracing.sources([gap])}
    groups: dict[Any, list[Any]] = {}
    for entry in filter(supports.__contains__, point):
        groups.setdefault(entry if len(point) <= _ONE_BY_ONE else entry[0], []).append(entry)
    rises: dict[Any, bool] = {}
    for group in groups.values():
        low, high = (tracing.value_at(gap, point | {x: supports[x][side] for x in group}) for side in (0, 1))
        rises |= dict.fromkeys(group, high >= low)
    for side in (False, True) if rises else ():
        yield point | {entry: supports[entry][side == up] for entry, up in rises.items()}


def _seen(node: Traced, point: Mapping[Any, float]) -> bool:
    return bool(tracing.value_at(node, point) != node.value)


def revealing(
    trace: Trace, centre: Mapping[Any, float], supports: Mapping[Any, Any]
) -> Iterator[tuple[Scenario, dict[Place | None, list[Traced]]]]:
    """For each line at which a number left its trace, scenarios that change what the line sees, and those numbers."""
    merged: dict[tuple[Place | None, int], tuple[Scenario, list[Traced]]] = {}
    for place, node in {(place, id(node)): (place, node) for place, node in trace.escapes}.values():
        for side, corner in enumerate(_corners(node, centre, supports)):
            if _seen(node, corner):
                scenario, nodes = merged.setdefault((place, side), ({}, []))
                scenario |= {entry: x for entry, x in corner.items() if entry in supports and entry not in scenario}
                nodes.append(node)
    alike: dict[frozenset[Any], dict[Place | None, list[Traced]]] = {}
    for (place, _), (scenario, nodes) in merged.items():
        alike.setdefault(frozenset(scenario.items()), {})[place] = nodes
    return ((dict(scenario), places) for scenario, places in alike.items())
