"""Marking fuzzy parameters that depend on each other. Each entry bears the marks that it takes part in."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

from pyomo.core import Param, Var
from pyomo.core.expr import EqualityExpression, InequalityExpression, RangedExpression, replace_expressions
from pyomo.repn import generate_standard_repn

from fuzzyopt.errors import InputError, ModelError, listing
from fuzzyopt.fuzzy import checks
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.marks import mark_on, members, put
from fuzzyopt.modelling.params import fuzzy_params, marks_of


@dataclass(eq=False)
class Budget:
    at_most: float


class Together:
    pass


@dataclass(eq=False)
class Tie:
    relation: Any


Link = Budget | Together | Tie


@dataclass(frozen=True)
class Dependence:
    links: tuple[Link, ...] = ()


def budget(params: Any, at_most: float) -> None:
    """Let at most so many fuzzy parameters be at the ends of their cuts at once.

    A parameter's deviation is its distance from the middle of its core, as a fraction of the way to the cut's end on
    that side. The deviations add up to at most the budget. A second budget on the same parameters replaces the first.

    Args:
        params: a Param, entries, or a list of those. The crisp entries of a whole Param are passed over.
        at_most: 0 or more, and may be a fraction.
    """
    chosen = _fuzzy_entries(params, "budget")
    _link(chosen, Budget(allowance(at_most, f"The budget of {listing(entry.name for entry in chosen)}")))


def together(params: Any) -> None:
    """Let one cause move some fuzzy parameters: a Param, entries, or a list of those.

    All are at the lower end of their cuts at one level, or all at the upper end, or all the same fraction of the way
    across their cores.
    """
    _link(_fuzzy_entries(params, "together"), Together())


def tie(relation: Any) -> None:
    """Keep only the scenarios that obey a linear ==, <= or >= among Params, as in `sum(m.need.values()) == 100`."""
    if not isinstance(relation, (EqualityExpression, InequalityExpression, RangedExpression)):
        hint = " That comes of plain numbers or immutable Params." * isinstance(relation, bool)
        raise ModelError(f"tie takes a ==, <= or >= among fuzzy Params, such as m.a + m.b == 10, not {relation}.{hint}")
    if not (chosen := _fuzzy_leaves(relation)):
        raise ModelError(f"The tie '{relation}' has no fuzzy Param. Call fuzzify first, or write it as a Constraint.")
    linear_terms(relation)
    _link(chosen, Tie(relation))


def allowance(at_most: Any, name: str) -> float:
    if (isinstance(at_most, Real) and at_most == math.inf) or checks.finite(at_most, name) >= 0:
        return float(at_most)
    raise InputError(f"{name} is how many can go wrong at once, so it must be 0 or more, not {at_most:g}.")


def is_fuzzy(entry: Any) -> bool:
    return hasattr(entry, "parent_component") and entry.index() in marks_of(entry.parent_component())


def _fuzzy_leaves(relation: Any) -> list[Any]:
    return list({id(leaf): leaf for leaf in walking.leaves([relation]) if is_fuzzy(leaf)}.values())


def _fuzzy_entries(params: Any, verb: str) -> list[Any]:
    return list({id(entry): entry for entry in _entries(params, verb)}.values()) or _entries(None, verb)


def _entries(params: Any, verb: str) -> list[Any]:
    if isinstance(params, Iterable) and not isinstance(params, str) and not hasattr(params, "parent_component"):
        return [entry for part in params for entry in _entries(part, verb)]
    if params is None or isinstance(params, Real):
        got = "nothing" if params is None else f"the plain number {params:g}, which is what an immutable Param gives"
        raise ModelError(f"{verb} takes fuzzy Params, and got {got}.")
    if not (chosen := list(filter(is_fuzzy, members(params, Param, verb)))):
        raise ModelError(f"{verb} takes fuzzy Params, and '{params.name}' is crisp. Fuzzify it first, or leave it out.")
    return chosen


def _link(entries: Iterable[Any], link: Link) -> None:
    for entry in entries:
        put(entry, Dependence((*(mark_on(entry, Dependence) or Dependence()).links, link)))


def linear_terms(relation: Any) -> tuple[dict[str, float], float, float]:
    """A tie as the coefficients of a sum of fuzzy Params, and its limits. Crisp Params have their present values."""
    if variables := [leaf.name for leaf in walking.leaves([relation]) if walking.is_variable(leaf)]:
        raise ModelError(f"A tie is among Params, and {listing(variables)} is a variable. Write it as a Constraint.")
    chosen = _fuzzy_leaves(relation)
    symbols = Var(range(len(chosen)))
    symbols.construct()
    swaps = {id(entry): symbol for entry, symbol in zip(chosen, symbols.values(), strict=True)}
    sides = [generate_standard_repn(replace_expressions(side, swaps), quadratic=False) for side in relation.args]
    if not all(side.is_linear() for side in sides) or (len(sides) == 3 and sides[0].linear_vars + sides[2].linear_vars):
        raise ModelError(f"The tie '{relation}' is not linear in its fuzzy Params. Write it as a weighted sum of them.")
    if len(sides) == 3:
        signs, least, most = (0, 1, 0), sides[0].constant - sides[1].constant, sides[2].constant - sides[1].constant
    else:
        way = 1 if sides[0].linear_vars else -1  # the sum keeps the sign that it was written with
        signs, limit = (way, -way, 0), way * (sides[1].constant - sides[0].constant)
        open_end = limit if isinstance(relation, EqualityExpression) else -way * math.inf
        least, most = sorted((limit, open_end))
    terms = dict.fromkeys((entry.name for entry in chosen), 0.0)
    for sign, side in zip(signs, sides, strict=False):
        for symbol, factor in zip(side.linear_vars, side.linear_coefs, strict=True):
            terms[chosen[symbol.index()].name] += sign * checks.finite(factor, f"Each factor of the tie '{relation}'")
    if not least <= most:
        raise ModelError(f"The tie '{relation}' has limits that no sum can meet. Correct them.")
    return terms, float(least), float(most)


def links_in(model: Any) -> Iterator[tuple[Link, list[Any]]]:
    """Each mark with the entries that bear it and are still fuzzy, less the budgets that later ones have replaced."""
    found: dict[Link, list[Any]] = {}
    for entry, _ in fuzzy_params(model):
        for link in (mark_on(entry, Dependence) or Dependence()).links:
            found.setdefault(link, []).append(entry)
    keys = {link: frozenset(map(id, entries)) if isinstance(link, Budget) else link for link, entries in found.items()}
    return ((link, found[link]) for link in {key: link for link, key in keys.items()}.values())


def refuse_dependence(model: Any, method: str, cure: str) -> None:
    """For a method that lets each parameter range over its own cut."""
    for link, entries in links_in(model):
        raise ModelError(
            f"{method} assumes a box, in which each parameter varies whatever the others do, so it cannot honour the "
            f"mark '{type(link).__name__.lower()}' on {listing(entry.name for entry in entries)}. {cure}"
        )
