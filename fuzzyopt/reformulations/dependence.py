"""Budgets, ties and common causes. They add nothing to the model, and choose its set of scenarios."""

from functools import partial
from typing import Any

from fuzzyopt.errors import ModelError, listing
from fuzzyopt.modelling.dependence import Budget, Dependence, Tie, linear_terms, links_in
from fuzzyopt.modelling.params import fuzzy_params
from fuzzyopt.reformulations.reformulation import Origins, Reformulation
from fuzzyopt.uncertainty.clustering import Restrictions, restricted


def accepts(work: Reformulation) -> bool:
    """A sub-block may use marked Params from outside itself."""
    return bool(work.unconsumed) or work.model.parent_block() is not None


def apply(work: Reformulation) -> Origins:
    work.consume(Dependence, lambda _: True)
    if (found := restrictions_of(work.model)) != Restrictions([], [], []):
        work.uncertainty = partial(restricted, found)
    return {}


def restrictions_of(model: Any) -> Restrictions:
    budgets, causes, ties = [], [], []
    for link, entries in links_in(model):
        names = [entry.name for entry in entries]
        if isinstance(link, Tie):
            ties.append(linear_terms(link.relation))
            if missing := ties[-1][0].keys() - {param.name for param, _ in fuzzy_params(model)}:
                raise ModelError(
                    f"A tie holds {listing(sorted(missing))} from outside this block. Solve the whole model."
                )
        elif isinstance(link, Budget):
            budgets.append((names, link.at_most))
        else:
            causes.append(names)
    return Restrictions(budgets, causes, ties)
