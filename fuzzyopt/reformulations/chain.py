"""The chain of reformulations, which every verb's model goes down before it is compiled.

A step is a module. `accepts(work)` says whether the model has anything for it, and `apply(work)` does its part and
returns the origins of what it adds. The user's own model is never changed.
"""

from typing import Any

from pyomo.gdp import GDP_Error

from fuzzyopt.errors import ModelError
from fuzzyopt.modelling import walking
from fuzzyopt.modelling.checks import check_model, ignored_values
from fuzzyopt.modelling.frozen_values import doubts_of
from fuzzyopt.modelling.marks import marks_in
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.modelling.tracing import Traced
from fuzzyopt.reformulations import (
    big_m,
    decision_rules,
    dependence,
    extensions,
    goals,
    indicators,
    logic,
    row_marks,
    special_ordered_sets,
    transformed_disjunctions,
)
from fuzzyopt.reformulations.reformulation import Reformulation, Request

STEPS: list[Any] = [
    transformed_disjunctions,
    dependence,
    goals,
    extensions,
    row_marks,
    logic,
    indicators,
    special_ordered_sets,
    decision_rules,
    big_m,
]


def reformulate(model: Any, request: Request | None = None) -> Reformulation:
    request, kinds, fuzzy = request or Request(), check_model(model), list(fuzzy_params(model))
    work = Reformulation(model, request, kinds, ignored_values(fuzzy), doubts_of(model, fuzzy), set(request.recourse))
    work.unconsumed = list(marks_in(model))
    try:
        for step in STEPS:
            if step.accepts(work):
                work.origins |= step.apply(work)
    except (GDP_Error, NotImplementedError, ValueError) as error:
        raise ModelError(f"The model's logic cannot be rewritten: {' '.join(str(error).split())}") from None
    for entry, mark in work.unconsumed:
        raise ModelError(
            f"'{entry.name}' has a {type(mark).__name__.lower()}, which cannot be honoured where it stands. "
            "Write it as a plain part of the model, or leave the mark out."
        )
    for owner, parts in walking.parts(work.model, active=True) if work.model is not model else ():
        if any(type(leaf) is Traced for leaf in walking.leaves(parts)):
            name = (work.origin(owner) or [owner])[0].name
            raise ModelError(f"'{name}' would hold fuzzy data frozen at one value. Write it as a Constraint.")
    return work
