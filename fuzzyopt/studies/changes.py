"""How a model differs from the one that a closed form was derived for."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

from pyomo.core import Block, Constraint, Expression, Objective, Param, Var, value
from pyomo.core.expr import UnaryFunctionExpression, identify_mutable_parameters

from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.soft import tolerance_of

_LEVELS = [step / 16 for step in range(17)]


class Effect(IntEnum):
    """What a change does to the closed form's solution, from the mildest to the worst."""

    RESTRICTS = 1
    """Every plan is still a plan of the original, at the same cost. So its optimum stays best, if allowed."""
    REWRITES = 2
    """The cost differs, or a plan may have been admitted."""
    OTHER_DATA = 3


class Change(NamedTuple):
    effect: Effect
    words: str


def changes(model: Any, original: Any) -> Iterator[Change]:
    """Each difference from a fresh build. Starting values do not count."""
    ours, theirs = _components(model), _components(original)
    for name in sorted(ours.keys() - theirs.keys()):
        yield Change(Effect.RESTRICTS, f"'{name}' was added")
    pairs = []
    for name, other in theirs.items():
        own = _entries(ours[name]) if name in ours and ours[name].ctype is other.ctype else {}
        known = _entries(other)
        if known.keys() - own.keys():
            yield Change(_effect_on(other.ctype), f"'{name}' was {'edited' if name in ours else 'removed'}")
        elif own.keys() - known.keys():
            yield Change(Effect.RESTRICTS, f"'{name}' was extended")
        pairs += [(name, other.ctype, own[index], twin) for index, twin in known.items() if index in own]

    twins = {id(entry): twin for _, _, entry, twin in pairs}
    numbers = {id(param): number for source in (model, original) for param, number in fuzzy_params(source)}
    for name, kind, entry, twin in pairs:
        same = _same_number(numbers.get(id(entry)), numbers.get(id(twin)))
        if not (same and _same(_state(entry, kind), _state(twin, kind), twins)):
            effect = Effect.RESTRICTS if kind is Var and _narrower(entry, twin, twins, numbers) else _effect_on(kind)
            yield Change(effect, f"'{getattr(entry, 'name', name)}' was edited")


def _effect_on(kind: type) -> Effect:
    return Effect.OTHER_DATA if kind is Param else Effect.REWRITES


def _narrower(ours: Any, theirs: Any, twins: dict[int, Any], numbers: dict[int, FuzzyNumber]) -> bool:
    """Whether a variable has, in every scenario, no value that it did not have before."""

    def reach(bound: Any) -> tuple[float, float]:
        if bound is None or any(id(param) in numbers for param in identify_mutable_parameters(bound)):
            return numbers[id(bound)].support if id(bound) in numbers else (-math.inf, math.inf)
        return value(bound), value(bound)

    if ours.fixed:
        whole, low, high = float(ours.value).is_integer(), ours.value, ours.value
    else:
        whole, low, high = ours.is_integer(), reach(ours.lower)[0], reach(ours.upper)[1]
    kept = [not ours.fixed and _same([getattr(ours, end)], [getattr(theirs, end)], twins) for end in ("lower", "upper")]
    # Pyomo wraps a Param in a max or min with the domain's own bound, which then holds whatever the Param is.
    floor, ceiling = (None, None) if ours.fixed else ours.domain.bounds()
    low, high = low if floor is None else max(low, floor), high if ceiling is None else min(high, ceiling)
    return bool(
        not theirs.fixed
        and (theirs.is_continuous() or (theirs.is_integer() and whole))
        and (kept[0] or theirs.lower is None or low >= reach(theirs.lower)[1])
        and (kept[1] or theirs.upper is None or high <= reach(theirs.upper)[0])
    )


def _components(model: Any) -> dict[str, Any]:
    """Every component that can bear on the optimum. Sets act only through the others, and Suffixes not at all."""
    inert = ("Set", "RangeSet", "SetOf", "Suffix")
    found = model.component_objects(descend_into=Block, active=None)
    return {c.getname(fully_qualified=True, relative_to=model): c for c in found if c.ctype.__name__ not in inert}


def _entries(component: Any) -> dict[Any, Any]:
    if not component.is_indexed():
        return {None: component}
    return getattr(component, "_data", {})


def _state(entry: Any, kind: type) -> list[Any]:
    """What defines one entry, as plain values and expressions."""
    if kind is Param:
        return [entry(exception=False) if callable(entry) else entry]
    if kind is Var:
        return [entry.lower, entry.upper, entry.domain.get_interval(), entry.fixed, entry.fixed and entry.value]
    if kind is Constraint:
        return [entry.active, tolerance_of(entry), entry.expr]
    if kind is Objective:
        return [entry.active, int(entry.sense), entry.expr]
    return [entry.expr] if kind is Expression else [getattr(entry, "active", True)]


def _same(ours: list[Any], theirs: list[Any], twins: dict[int, Any]) -> bool:
    """Walk two lists of expressions in step. A named part must be its twin, and is compared in its own turn."""
    pending, seen = list(zip(ours, theirs, strict=True)), set()
    while pending:
        left, right = pending.pop()
        if not hasattr(left, "is_expression_type") or not hasattr(right, "is_expression_type"):
            if hasattr(left, "is_expression_type") or hasattr(right, "is_expression_type") or left != right:
                return False
        elif id(left) in twins:
            if twins[id(left)] is not right:
                return False
        elif type(left) is not type(right):
            return False
        elif not left.is_expression_type():
            if str(left) != str(right):
                return False
        elif (id(left), id(right)) not in seen:
            seen.add((id(left), id(right)))
            other_function = isinstance(left, UnaryFunctionExpression) and left.getname() != right.getname()
            if other_function or left.nargs() != right.nargs():
                return False
            pending += zip(left.args, right.args, strict=True)
    return True


def _same_number(ours: FuzzyNumber | None, theirs: FuzzyNumber | None) -> bool:
    if ours is theirs or ours is None or theirs is None or isinstance(ours, PiecewiseLinear):
        return ours is theirs or ours == theirs
    # A curved number has no equality, and a clone holds a copy of it.
    return ours.height == theirs.height and all(
        ours.cut(level * ours.height) == theirs.cut(level * ours.height) for level in _LEVELS
    )
