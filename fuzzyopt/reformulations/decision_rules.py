"""What each adapting variable knows. It will follow the rule x = x₀ + Σ slopeₖ·pₖ over those fuzzy parameters.

The rule itself goes in after scaling (`plans/affine_rules.py`), so that x₀ and the slopes share the variable's unit.
A verb that chooses with hindsight has no use for these marks.
"""

from collections.abc import Iterator
from typing import Any

from pyomo.core import Constraint, Var
from pyomo.gdp import Disjunct

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling import labels, walking
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.stages import Adaptation, check_continuous
from fuzzyopt.reformulations.reformulation import Origins, Reformulation, variables_in


def accepts(work: Reformulation) -> bool:
    return bool(work.request.rules) or any(type(mark) is Adaptation for _, mark in work.unconsumed)


def apply(work: Reformulation) -> Origins:
    """Leaves the names of the parameters that each variable knows, in place of its mark."""
    work.consume(Adaptation, lambda _: True)
    marks, request = work.marks.pop(Adaptation), work.request
    if not request.adapts:
        return {}
    fuzzy = {param.name for param, number in fuzzy_params(work.model) if number.support[0] < number.support[1]}
    knows = {name: [one.name for one in mark.knows if one.name in fuzzy] for name, mark in marks.items()}
    if request.plan is None:
        for family in {id(family): family for mark in marks.values() for family in mark.named}.values():
            _check_fuzzy(family, fuzzy)
    else:
        knows = {name: _of_a_given_rule(name, used, fuzzy, marks.get(name)) for name, used in request.rules.items()}
    variables = {one.name: one for one in walking.entries(work.model, Var) if one.name in knows and not one.fixed}
    for name, variable in variables.items():
        check_continuous(variable)
        if name in work.recourse:
            raise ModelError(f"'{name}' adapts by a rule, and is in recourse too. Take it out of one of them.")
    for part, variable in _in_logic(work):
        if knows.get(variable.name) and not variable.fixed:
            raise ModelError(
                f"'{variable.name}' adapts by a rule, and is in '{part.name}', whose choice no affine rule can make. "
                "Write that with a binary variable of the plan, or name the variable in recourse instead."
            )
    work.marks[Adaptation] = {name: knows[name] for name in variables}
    return {}


def _check_fuzzy(family: tuple[Any, ...], fuzzy: set[str]) -> None:
    if not any(entry.name in fuzzy for entry in family):
        name = labels.family(family[0]) if family[1:] else family[0].name
        raise ModelError(
            f"A variable adapts to '{name}', which is crisp, so there is nothing to learn about it. Make it fuzzy, "
            "or leave it out of adapt."
        )


def _of_a_given_rule(name: str, used: tuple[str, ...], fuzzy: set[str], mark: Adaptation | None) -> list[str]:
    known = [parameter for parameter in used if parameter in fuzzy]
    if mark and (early := sorted(set(known) - {one.name for one in mark.knows})):
        raise ModelError(
            f"The plan's rule for '{name}' uses {listing(early)}, which this model does not let it know. "
            "Decide again on this model, or change its adapt."
        )
    return known


def _in_logic(work: Reformulation) -> Iterator[tuple[Any, Any]]:
    """Each SOS, Piecewise, Disjunct and the like, with each of its variables."""
    for origin in work.origins.values():
        yield from ((origin.owner, variable) for variable in origin.follows)
    for disjunct in work.active(Disjunct):
        rows = (row.expr for row in walking.entries(disjunct, Constraint, active=True))
        yield from ((disjunct, variable) for variable in variables_in(rows))
