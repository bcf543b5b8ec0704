"""Whether a model with its fuzzy Params set to a scenario is the model that its source builds from those numbers."""

import contextlib
import itertools
import math
import zlib
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr.relational_expr import EqualityExpression, RelationalExpression
from pyomo.mpec import Complementarity
from pyomo.repn import generate_standard_repn

from fuzzyopt.modelling import walking
from fuzzyopt.modelling.parameterise import HELD

_ROUNDING = 1e-9  # both sides do the same arithmetic, though perhaps in another order


def _number(expression: Any) -> float:
    try:
        return float(pyo.value(expression, exception=False))
    except (ArithmeticError, TypeError, ValueError):
        return math.nan


@contextlib.contextmanager
def _set_to(values: Iterable[tuple[Any, float]]) -> Iterator[None]:
    before = []
    try:
        for entry, number in values:
            before.append((entry, entry._value))
            entry._value = number
        yield
    finally:
        for entry, number in reversed(before):
            entry._value = number


def _somewhere(name: str, low: float | None, high: float | None) -> float:
    """A value within the bounds that depends on the name alone, and is no round number."""
    share = 0.1 + 0.8 * zlib.crc32(name.encode()) / 2**32
    if low is None or math.isinf(low):
        return min(share, math.inf if high is None else high - share)
    return low + share * (min(high - low, 1 + abs(low)) if high is not None and high > low else 1)


@dataclass(frozen=True)
class Part:
    """A variable, constraint, objective or Expression, at one scenario."""

    state: tuple[Any, ...]
    terms: tuple[float, ...] = ()
    """Its bounds; or the value at one point of each side."""
    linear: dict[str, float] | None = None
    """The coefficients by variable, if it is linear. One huge term cannot hide a change in these."""


def _formula(state: tuple[Any, ...], left: Any, right: Any, names: dict[int, str]) -> Part:
    linear = None
    with contextlib.suppress(ArithmeticError, TypeError, ValueError, AttributeError):
        form = generate_standard_repn(left - right, quadratic=False)
        if form.is_linear():
            pairs = zip(form.linear_vars, form.linear_coefs, strict=True)
            linear = {"": float(form.constant)} | {names.get(id(x)) or x.name: float(size) for x, size in pairs}
    return Part(state, (_number(left), _number(right)), linear)


def _relations(name: str, active: bool, relation: Any, names: dict[int, str]) -> Iterator[tuple[str, Part]]:
    sides = relation.args if isinstance(relation, RelationalExpression) else relation
    sides = sides if isinstance(sides, (tuple, list)) else (sides, 0)
    equality = isinstance(relation, EqualityExpression)
    for position, (left, right) in enumerate(itertools.pairwise(side for side in sides if side is not None)):
        yield name + " " * position, _formula((active, equality), left, right, names)


@contextlib.contextmanager
def _fixed(variables: list[Any]) -> Iterator[None]:
    for variable in variables:
        variable._fixed = True
    try:
        yield
    finally:
        for variable in variables:
            variable._fixed = False


def description(model: Any, scenario: Iterable[tuple[Any, float]] = (), data: Container[str] = ()) -> dict[str, Part]:
    """Each part of a model by its name in words, with some Params set to other values. Fixed `data` is no part."""
    found: dict[str, Part] = {}
    held = model.component(HELD)
    ties = [] if held is None else [row.expr.args for row in held.values()]
    with _set_to(scenario), _set_to((x, _number(value)) for x, value in ties), _fixed([x for x, _ in ties]):
        point, names = [], {}
        for variable in walking.entries(model, pyo.Var):
            name = names[id(variable)] = variable.name
            low, high = (None if end is None else _number(end) for end in (variable.lower, variable.upper))
            point.append((variable, _number(variable) if variable.fixed else _somewhere(name, low, high)))
            if not walking.in_reformulation(variable) and name not in data:
                ends = -math.inf if low is None else low, math.inf if high is None else high
                state = variable.fixed, variable.is_continuous()
                found[f"the variable '{name}'"] = Part(state, (*ends, point[-1][1] if variable.fixed else 0.0))
        with _set_to(point):
            for row in walking.entries(model, pyo.Constraint):
                if row.parent_component() is not held and not walking.in_reformulation(row):
                    found.update(_relations(f"the constraint '{row.name}'", row.active, row.expr, names))
            for pair in walking.entries(model, Complementarity):
                for word, side in zip(("first", "second"), pair._args, strict=False):
                    found.update(_relations(f"the {word} half of '{pair.name}'", pair.active, side, names))
            for entry in walking.entries(model, (pyo.Objective, pyo.Expression)):
                if entry.expr is not None:
                    state = entry.active, getattr(entry, "sense", None)
                    found[f"the {entry.ctype.__name__.lower()} '{entry.name}'"] = _formula(state, entry.expr, 0, names)
    for entry in walking.entries(model, pyo.LogicalConstraint):
        found[f"the logical constraint '{entry.name}'"] = Part((entry.active, str(entry.expr)))
    for entry in walking.entries(model, pyo.SOSConstraint):
        ordered = sorted(entry.get_items(), key=lambda item: item[1])
        found[f"the ordered set '{entry.name}'"] = Part((entry.active, *(variable.name for variable, _ in ordered)))
    return found


def _close(ours: float, theirs: float, size: float = 0.0) -> bool:
    both_undefined = math.isnan(ours) and math.isnan(theirs)
    return both_undefined or math.isclose(ours, theirs, rel_tol=_ROUNDING, abs_tol=_ROUNDING * size)


def _same(ours: Part, theirs: Part) -> bool:
    if ours.state != theirs.state:
        return False
    if len(ours.terms) != 2:
        return all(map(_close, ours.terms, theirs.terms))
    # Python turns `3 == x` round, and an equality means the same either way.
    signs = (1, -1) if ours.state[1] is True else (1,)
    if ours.linear is None or theirs.linear is None:
        (a, b), (c, d) = ours.terms, theirs.terms
        size = max((abs(side) for side in (a, b) if math.isfinite(side)), default=0)
        return any(_close(a - b, sign * (c - d), size) for sign in signs)
    left, right = ours.linear, theirs.linear
    size = min([1.0, *(abs(x) for name, x in left.items() if name and x)])
    return any(all(_close(left.get(x, 0), sign * right.get(x, 0), size) for x in left | right) for sign in signs)


def first_difference(ours: dict[str, Part], theirs: dict[str, Part]) -> str | None:
    """The first part in which two descriptions differ, in words."""
    for name in ours | theirs:
        if name not in ours or name not in theirs or not _same(ours[name], theirs[name]):
            return name.strip()
    return None
