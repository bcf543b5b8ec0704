"""Whether a loaded model is still the one that its file built. A closed form holds only for that one."""

from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective, Param, Var
from pyomo.core.expr import UnaryFunctionExpression

from fuzzyopt.fuzzy.number import FuzzyNumber, PiecewiseLinear
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.soft import tolerance_of

_LEVELS = [step / 16 for step in range(17)]


def first_change(model: Any, original: Any) -> str | None:
    """The first difference from a fresh build, in words; None if there is none. Starting values do not count."""
    ours, theirs = _components(model), _components(original)
    for name in sorted(ours.keys() ^ theirs.keys()):
        return f"'{name}' was {'added' if name in ours else 'removed'}"

    twins: dict[int, Any] = {}
    for name, component in ours.items():
        other = theirs[name]
        if component.ctype is not other.ctype or list(_entries(component)) != list(_entries(other)):
            return f"'{name}' was edited"
        twins.update(zip(map(id, _entries(component).values()), _entries(other).values(), strict=True))

    numbers = {id(param): number for source in (model, original) for param, number in fuzzy_params(source)}
    for component in ours.values():
        for entry in _entries(component).values():
            twin = twins[id(entry)]
            same = _same_number(numbers.get(id(entry)), numbers.get(id(twin)))
            if not (same and _same(_state(entry, component.ctype), _state(twin, component.ctype), twins)):
                return f"'{getattr(entry, 'name', component.name)}' was edited"
    return None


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
