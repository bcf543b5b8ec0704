"""Signs that Pyomo has frozen a fuzzy value at one number, in a model that cannot be built again."""

import dis
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType
from typing import Any

from pyomo.core import Block, Constraint, Expression, Objective, Param, RangeSet, Set, Var
from pyomo.core.base.block import BlockData

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.params import origin_of
from fuzzyopt.modelling.places import Place
from fuzzyopt.modelling.readings import Reading

_CLEARED, _RAISED = "_fuzzyopt_cleared", "_fuzzyopt_doubts"
_AS_EXPRESSION = "Make it an Expression, which follows the fuzzy value."
_AS_PARAM = "Use the Param itself, without value() or float(), and Pyomo's functions in place of math's."
_AS_CONSTRAINT = "Set it equal to the Param in a constraint instead."
_UNTRANSFORMED = "Leave out gdp.hull: fuzzyopt takes disjunctions as they are."


def clear(model: Any) -> None:
    """Record that building the model again has shown nothing to be frozen in the components that it has now."""
    for component in model.component_objects(descend_into=walking.BLOCKS):
        vars(component)[_CLEARED] = True
        if component.ctype is Param:
            origin_of(component).losses.clear()


def cast_doubt(model: Any, doubt: str) -> None:
    """Record a doubt that arose as a model was built."""
    vars(model).setdefault(_RAISED, []).append(doubt)


def raised(model: Any) -> list[str]:
    return vars(model.model() or model).get(_RAISED, [])


def doubts_of(model: Any, marked: list[tuple[Any, Any]]) -> list[str]:
    """One warning for each component in which a fuzzy value is, or may be, frozen."""
    if not marked:
        return raised(model)
    entries = {id(param): param for param, _ in marked}
    params = {id(param.parent_component()): param.parent_component() for param in entries.values()}
    found = dict(_in_rules(model, entries, params))
    # A value that no arithmetic has touched, and that only its Param holds, is nowhere else: no need to look.
    touched = any(origin_of(param).computed for param in params.values())
    if touched or any(sys.getrefcount(param._value) > 2 for param in entries.values()):
        found |= _in_expressions(model, entries, params)
    found = dict(_alike(model, entries)) | found
    for param in params.values():
        origin = origin_of(param)
        for place in (place for place, size in origin.losses.items() if size < origin.size()):
            found[str(place)] = (
                f"{place} makes a plain number of the fuzzy Param '{param.name}', or compares one, so it may be frozen "
                f"in the model. {_AS_PARAM}"
            )
    return [*raised(model), *found.values()]


def _in_expressions(model: Any, entries: Mapping[int, Any], params: Mapping[int, Any]) -> Iterator[tuple[str, str]]:
    seen: set[int] = set()
    named: set[int] = set()
    for owner, parts in walking.parts(model, active=True):
        held = [owner] if owner.ctype is Var and owner.fixed else []
        for leaf in walking.leaves([*parts, *held], seen):
            number = leaf if type(leaf) is Reading else getattr(leaf, "_value", None)
            if type(number) is not Reading or id(leaf) in entries or id(number.origin.param) not in params:
                continue
            holder = owner if leaf is number else leaf
            if (walking.is_variable(leaf) and not leaf.fixed) or id(holder.parent_component()) in named:
                continue
            if walking.in_reformulation(owner):
                continue
            named.add(id(holder.parent_component()))
            cure = _AS_PARAM if leaf is number else _AS_CONSTRAINT if walking.is_variable(leaf) else _AS_EXPRESSION
            frozen = f"holds the fuzzy Param '{number.origin.param.name}' frozen at one value"
            yield holder.parent_component().name, f"'{holder.name}' {frozen}. {cure}"


def _alike(model: Any, entries: Mapping[int, Any]) -> Iterator[tuple[str, str]]:
    """`fix` and `gdp.hull` leave nothing but the same number, if the Param was made fuzzy only afterwards."""
    late = {origin_of(param.parent_component()).former.get(param.index()): param for param in entries.values()}
    late = {number: param for number, param in late.items() if number not in (0, 1, None)}
    hull = any(block.local_name.startswith("_pyomo_gdp_hull") for block in model.component_objects(Block))
    for component in model.component_objects(Var, active=True, descend_into=walking.BLOCKS) if late else ():
        for variable in () if _CLEARED in vars(component) else component.values():
            ends = [end for end in walking.bounds(variable) if isinstance(end, (int, float))] if hull else []
            for number in [variable.value] if variable.fixed else ends:
                if number in late and not walking.in_reformulation(variable):
                    how, cure = ("fixed", _AS_CONSTRAINT) if variable.fixed else ("bounded", _UNTRANSFORMED)
                    alike = f"is {how} at the value that the fuzzy Param '{late[number].name}' had"
                    yield component.name, f"'{variable.name}' {alike}. If that is its source, it is frozen. {cure}"


def _in_rules(model: Any, entries: Mapping[int, Any], params: Mapping[int, Any]) -> Iterator[tuple[str, str]]:
    """Pyomo keeps what each component was made from, which shows a Param that was made fuzzy only afterwards."""
    names = {param.local_name for param in params.values()}
    kinds = (Param, Set, RangeSet, Var, Constraint, Objective, Expression)
    known: dict[tuple[CodeType, bool], list[str]] = {}
    for component in model.component_objects(kinds, active=True, descend_into=walking.BLOCKS):
        if _CLEARED in vars(component):
            continue
        kind, name = component.ctype.__name__, component.name
        once = component.ctype in (Param, Set, RangeSet)
        for role, index, source in _sources(component):
            if isinstance(source, FunctionType):
                key = source.__code__, once
                if key not in known:
                    known[key] = sorted(names.intersection(_evaluated(source, source.__code__, once)))
                read = [other for other in known[key] if other != component.local_name]
                if read and id(component) not in params:
                    place = Place(source.__code__.co_filename, source.__code__.co_firstlineno)
                    cure = _AS_EXPRESSION if kind == "Param" else "A set must be crisp." if once else _AS_PARAM
                    yield (
                        name,
                        f"The rule of {kind} '{name}' ({place}) seems to read the fuzzy Param {listing(read)}. "
                        f"If so, Pyomo has frozen it at one value. {cure}",
                    )
            elif once and (read := _fuzzy_in(source, entries)):
                if kind == "Param" and index in component and id(component[index]) in entries:
                    continue
                message = (
                    f"{kind} '{name}' is initialised from the fuzzy Param {listing(read)}, so Pyomo has frozen it at "
                    f"one value. {_AS_EXPRESSION if kind == 'Param' else 'A set must be crisp.'}"
                )
                if role == "_rule":
                    raise ModelError(message)
                yield name, message


def _sources(component: Any) -> Iterator[tuple[str, Any, Any]]:
    """The rules and values that a component was given, each with its role, and its index if it has one."""
    for role in ("_rule", "_default", "_default_val", "_rule_bounds", "_init_values"):
        given = vars(component).get(role)
        while inner := getattr(given, "_init", None) or getattr(given, "_initializer", None):
            given = inner
        by_index = getattr(given, "_dict", None)
        if isinstance(by_index, dict):
            yield from (
                (role, index, value) for index, value in by_index.items() if not isinstance(value, (int, float))
            )
        elif given is not None:
            yield role, None, getattr(given, "_fcn", getattr(given, "val", given))
    if component.ctype is RangeSet:
        yield from (("_ends", None, end) for end in vars(component).get("_init_data", [()])[0])


def _fuzzy_in(value: Any, entries: Mapping[int, Any]) -> list[str]:
    if not hasattr(value, "is_expression_type"):
        return []
    whole = hasattr(value, "is_indexed") and value.is_indexed()
    return [leaf.name for leaf in (value.values() if whole else walking.leaves([value])) if id(leaf) in entries]


def _evaluated(rule: FunctionType, code: CodeType, always: bool) -> Iterator[str]:
    """The attributes of a model that a rule takes the value of; or, if `always`, all that it names."""
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _evaluated(rule, inner, always)
    if not always and "value" not in code.co_names:
        return
    steps = [step for step in dis.get_instructions(code) if step.positions and None not in step.positions]
    spans = [((line, column), (last, end)) for line, last, column, end in (step.positions for step in steps)]  # type: ignore[misc]
    # `value(m.a)` and `m.a.value` are each the widest call or attribute that starts where the name `value` does.
    starts = {span[0] for step, span in zip(steps, spans, strict=True) if step.argval == "value"}
    reads = [
        span
        for step, span in zip(steps, spans, strict=True)
        if span[0] in starts and (step.opname == "CALL" or step.argval == "value")
    ]
    for before, step, (start, end) in zip(steps, steps[1:], spans[1:], strict=False):
        named = step.opname in ("LOAD_ATTR", "LOAD_METHOD") and _is_model(rule, before.argval)
        if named and (always or any(first <= start and end <= last for first, last in reads)):
            yield step.argval


def _is_model(rule: FunctionType, name: Any) -> bool:
    name = name[-1] if isinstance(name, tuple) and name else name  # Python 3.13 loads two names in one step
    code = rule.__code__
    if name in code.co_freevars and rule.__closure__:
        try:
            return isinstance(rule.__closure__[code.co_freevars.index(name)].cell_contents, BlockData)
        except ValueError:
            return False
    first = code.co_varnames[: min(code.co_argcount, 1)]
    return name in first or (isinstance(name, str) and isinstance(rule.__globals__.get(name), BlockData))
