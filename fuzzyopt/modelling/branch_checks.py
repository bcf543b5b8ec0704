"""The scenarios that would show a frozen number: those in which the code would have seen something else."""

import functools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from pyomo.common.errors import PyomoException
from pyomo.contrib.fbbt import interval

from fuzzyopt.modelling import tracing
from fuzzyopt.modelling.places import Place
from fuzzyopt.modelling.tracing import Trace, Traced

Scenario = dict[Any, float]
Test = tuple[Scenario, dict[Place | None, list[Traced]]]
"""A scenario, and by line the numbers that come out otherwise in it."""
_ONE_BY_ONE = 50  # in a formula with more pieces of data, those of one name are moved together
_STEPS, _HALVINGS = 32, 20  # along the way to a corner, and then towards the point where a comparison turns
_MOST_STEPS = 40  # whole numbers that a rounding may give. The model is built for each
_ENDLESS = -math.inf, math.inf
_EXACT = math.ulp(0)  # Pyomo asks for a tolerance above 0
_INTERVAL: dict[str, Callable[..., Any]] = {
    **{name: getattr(interval, name) for name in ("add", "sub", "mul", "exp", "log", "log10", "sin", "cos")},
    "abs": interval.interval_abs,
    "neg": lambda low, high: (-high, -low),
    "truediv": lambda *ends: interval.div(*ends, _EXACT),
    "pow": lambda *ends: interval.power(*ends, _EXACT),
    "sqrt": lambda *ends: interval.power(*ends, 0.5, 0.5, _EXACT),
    "max": lambda *ends: (max(ends[::2]), max(ends[1::2])),
    "min": lambda *ends: (min(ends[::2]), min(ends[1::2])),
    **{
        name: lambda *ends, name=name: tuple(map(getattr(math, name), ends))
        for name in ("ceil", "floor", "atan", "tanh")
    },
}


def _enclosure(name: str, *args: Any) -> tuple[float, float]:
    try:
        return _INTERVAL[name](*(end for arg in args for end in (arg if type(arg) is tuple else (arg, arg))))
    except (KeyError, ArithmeticError, ValueError, PyomoException):
        return _ENDLESS


_ENCLOSURES = {
    name: functools.partial(_enclosure, name) for name in (*tracing.OPERATORS, *tracing.FUNCTIONS, "max", "min")
}


def _corners(gap: Traced, point: Scenario, supports: Mapping[Any, Any]) -> Iterator[Scenario]:
    """The corners at which a number is least and greatest, if it is monotone."""
    groups: dict[Any, list[Any]] = {}
    for entry in filter(supports.__contains__, point):
        groups.setdefault(entry if len(point) <= _ONE_BY_ONE else entry[0], []).append(entry)
    rises: dict[Any, bool] = {}
    for group in groups.values():
        low, high = (tracing.value_at(gap, point | {x: supports[x][side] for x in group}) for side in (0, 1))
        rises |= dict.fromkeys(group, high >= low)
    for side in (False, True) if rises else ():
        yield {entry: supports[entry][side == up] for entry, up in rises.items()}


def _turn(node: Traced, point: Scenario, corner: Scenario) -> Scenario | None:
    """Just past the first place on the way to a corner where a comparison comes out otherwise."""

    def at(share: float) -> Scenario:
        return {entry: (1 - share) * point[entry] + share * end for entry, end in corner.items()}

    def turned(share: float) -> bool:
        return bool(tracing.value_at(node, point | at(share)) != node.value)

    far = next(filter(turned, (step / _STEPS for step in range(1, _STEPS + 1))), None)
    if far is None:
        return None
    near = far - 1 / _STEPS
    for _ in range(_HALVINGS):
        middle = (near + far) / 2
        near, far = (near, middle) if turned(middle) else (middle, far)
    return at(far)


def _changes(
    node: Traced, centre: Mapping[Any, float], supports: Mapping[Any, Any]
) -> tuple[dict[Any, Scenario], bool]:
    """Scenarios in which a number or a comparison is another, and whether the code may see much that they leave out."""
    compares = node.operation in tracing.COMPARISONS
    gap = tracing.apply("sub", *node.args) if compares else node
    low, high = tracing.evaluate(gap, lambda entry: supports.get(entry) or (centre[entry],) * 2, _ENCLOSURES, {})
    if low == high or (compares and (low > 0 or high < 0)):
        return {}, False
    ordered, steps = compares and node.operation not in ("eq", "ne"), node.operation in ("floor", "ceil")
    if ordered and len({tracing.OPERATORS[node.operation or ""](end, 0) for end in (low, high)}) == 1:
        return {}, False
    countless = steps and not high - low < _MOST_STEPS
    reached = range(int(low), int(high) + 1) if steps and not countless else [0] * (compares and not ordered)
    turns = [node] if ordered else [tracing.apply("ge" if k > gap.value else "le", gap, k) for k in reached]
    point, found = {entry: centre[entry] for entry in tracing.sources([gap])}, {}
    for side, corner in enumerate(_corners(gap, point, supports)):
        if tracing.value_at(node, point | corner) != node.value:
            found[side, -1] = corner
        found |= {(side, k): turn for k, test in enumerate(turns) if (turn := _turn(test, point, corner))}
    return found, countless or (ordered and not found)


def revealing(trace: Trace, centre: Mapping[Any, float], supports: Mapping[Any, Any]) -> tuple[list[Test], list[Place]]:
    """For each line at which a number left its trace, scenarios that change what it sees; and lines with too few."""
    merged: dict[Any, tuple[Scenario, list[Traced]]] = {}
    unsettled: dict[Place, bool] = {}  # whether scenarios were found, but too few
    for place, node in {(place, id(node)): (place, node) for place, node in trace.escapes}.values():
        changes, more = _changes(node, centre, supports)
        if more and place:
            unsettled[place] = bool(changes) or unsettled.get(place, False)
        for way, change in changes.items():
            scenario, nodes = merged.setdefault((place, way), ({}, []))
            scenario |= {entry: number for entry, number in change.items() if entry not in scenario}
            nodes.append(node)
    alike: dict[frozenset[Any], dict[Place | None, list[Traced]]] = {}
    for (place, _), (scenario, nodes) in merged.items():
        alike.setdefault(frozenset(scenario.items()), {})[place] = nodes
    tested = {place for place, _ in merged}
    return [(dict(scenario), places) for scenario, places in alike.items()], [
        place for place, countless in unsettled.items() if countless or place not in tested
    ]
