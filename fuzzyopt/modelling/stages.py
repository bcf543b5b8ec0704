"""Marking the variables that are chosen once some fuzzy parameters are known."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from pyomo.core import Param, Var

from fuzzyopt.errors import InputError, ModelError
from fuzzyopt.modelling import labels
from fuzzyopt.modelling.marks import mark_on, members, put


@dataclass(frozen=True, eq=False)
class Adaptation:
    knows: tuple[Any, ...]
    """The entries of Params that are known when the variable is chosen."""
    named: tuple[tuple[Any, ...], ...]
    """The entries of each Param that a call has named, whether or not they are known in time."""


def adapt(variables: Any, to: Any, over: Any = None, delay: int = 0) -> None:
    """Let continuous variables follow a rule: a constant, plus a slope times each fuzzy parameter that they know.

    Args:
        variables: a Var, an entry of one, or a list of those. A second call adds to what a variable knows.
        to: a fuzzy Param, an entry of one, or a list of those. Without `over`, each variable knows them all.
        over: the periods in their order in time, as an ordered Set or a list. They index both `variables` and `to`.
        delay: the variables of period t know the parameters up to period t − delay.
    """
    chosen, params = _families(variables, Var), _families(to, Param)
    if isinstance(delay, bool) or not isinstance(delay, Integral) or int(delay) < 0:
        raise InputError(f"delay must be a whole number of periods, 0 or more, not {delay!r}.")
    if delay and over is None:
        raise InputError("delay counts periods, so it needs over, the periods in their order in time.")
    for variable in (entry for family in chosen for entry in family):
        check_continuous(variable)
    periods = None if over is None else _periods(over)
    revealed = [pair for family in params for pair in _dated(family, over, periods)]
    for variable, now in [pair for family in chosen for pair in _dated(family, over, periods)]:
        before = mark_on(variable, Adaptation) or Adaptation((), ())
        knows = [*before.knows, *(param for param, then in revealed if then <= now - delay)]
        put(variable, Adaptation(tuple({id(one): one for one in knows}.values()), (*before.named, *params)))


def check_continuous(variable: Any) -> None:
    if not (variable.fixed or variable.is_continuous()):
        raise ModelError(
            f"'{variable.name}' is an integer variable, and an affine rule would give it fractions. Leave it in the "
            "plan, make it continuous, or name it in recourse, where it is chosen knowing every parameter."
        )


def _families(given: Any, kind: Any) -> list[tuple[Any, ...]]:
    """The entries that are meant, with those of one component, or of one in each of some blocks, together."""
    single = hasattr(given, "ctype") or isinstance(given, (str, Mapping)) or not isinstance(given, Iterable)
    families = defaultdict(list)
    for part in [given] if single else given:
        if kind is Param and (isinstance(part, Real) or (_is(part, Param) and not part.parent_component().mutable)):
            raise ModelError(
                f"adapt got '{getattr(part, 'name', part)}', which is crisp, so there is nothing to learn about it. "
                "Declare it as a FuzzyParam, or with mutable=True and then make it fuzzy."
            )
        for entry in members(part, kind, "adapt"):
            families[labels.family(entry)].append(entry)
    if not families:
        raise InputError(f"adapt got no {kind.__name__}. Name at least one.")
    return [tuple(family) for family in families.values()]


def _is(part: Any, kind: Any) -> bool:
    return getattr(part, "ctype", None) is kind


def _periods(over: Any) -> dict[tuple[Any, ...], int]:
    """The place in time of each period."""
    unordered = isinstance(over, (str, set, frozenset)) or (hasattr(over, "isordered") and not over.isordered())
    if unordered or not isinstance(over, Iterable) or _is(over, Var) or _is(over, Param):
        raise InputError(
            f"over takes the periods in their order in time, as an ordered Set or a list, not "
            f"'{getattr(over, 'name', over)}'."
        )
    listed = [tuple(period) if isinstance(period, (tuple, list)) else (period,) for period in over]
    if not listed or len(set(listed)) < len(listed):
        raise InputError("over must list each period once, and at least one.")
    return {period: place for place, period in enumerate(listed)}


def _dated(family: tuple[Any, ...], over: Any, periods: dict[tuple[Any, ...], int] | None) -> list[tuple[Any, int]]:
    """Each entry with its place in time. A fixed variable needs none."""
    if periods is None:
        return [(entry, 0) for entry in family]
    part, dated = _period_part(family, over, periods), []
    for entry in family:
        if (period := labels.key(entry)[part]) in periods:
            dated.append((entry, periods[period]))
        elif not (_is(entry, Var) and entry.fixed):
            raise InputError(f"'{entry.name}' is in none of the periods of over. Add its period, or leave it out.")
    return dated


def _period_part(family: tuple[Any, ...], over: Any, periods: dict[tuple[Any, ...], int]) -> slice:
    """The part of an index that is the period: that of the Set `over`, or else the one part with such values."""
    components = {id(entry.parent_component()): entry.parent_component() for entry in family}.values()
    keys, width = [labels.key(entry) for one in components for entry in one.values()], len(next(iter(periods)))
    parts = [slice(start, start + width) for start in range(len(keys[0]) - width + 1)]
    subsets = list(one.index_set().subsets()) if (one := next(iter(components))).is_indexed() else []
    sizes = [subset.dimen for subset in subsets]
    known = all(isinstance(size, int) for size in sizes)
    declared = [len(keys[0]) - sum(sizes[k:]) for k, subset in enumerate(subsets) if known and subset is over]
    values, every = [{key[part] for key in keys} for part in parts], set(periods)
    for fitting in (
        [part for part in parts if part.start in declared],
        [part for part, own in zip(parts, values, strict=True) if own >= every],
        [part for part, own in zip(parts, values, strict=True) if own <= every],
    ):
        if len(fitting) == 1:
            return fitting[0]
        if fitting:
            raise InputError(
                f"More than one index of '{labels.family(family[0])}' could be the period. Index it by the Set that "
                "is given as over, just once, or call adapt for each entry without over."
            )
    raise InputError(
        f"'{labels.family(family[0])}' is not indexed by the periods of over. Name it in another call of adapt, "
        "without over."
    )
