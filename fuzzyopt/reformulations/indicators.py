"""When the choice in a Disjunction is made.

It adapts to the scenario if `recourse` names the Disjunction or all its indicators. It also adapts if every variable
in its rows does, and nothing else uses its indicators. Otherwise it is part of the plan.
"""

from pyomo.core import Constraint, Objective
from pyomo.gdp import Disjunction

from fuzzyopt.errors import ModelError
from fuzzyopt.modelling import walking
from fuzzyopt.reformulations.reformulation import Origins, Reformulation, variables_in


def accepts(work: Reformulation) -> bool:
    return bool(work.recourse)


def apply(work: Reformulation) -> Origins:
    disjunctions = [one for one in work.active(Disjunction) if not work.origin(one)]
    parts = (part.expr for part in work.active((Constraint, Objective))) if disjunctions else ()
    used = {variable.name for variable in variables_in(parts)} | set(work.request.plan or ())
    for disjunction in disjunctions:
        free = [one for one in disjunction.disjuncts if one.active and not one.binary_indicator_var.fixed]
        indicators = {one.binary_indicator_var.name for one in free}
        named = [not work.recourse.isdisjoint({one.indicator_var.name, one.binary_indicator_var.name}) for one in free]
        rows = (row.expr for one in free for row in walking.entries(one, Constraint, active=True))
        adapting = {work.adapts(v) for v in variables_in(rows) if not v.fixed and not work.origin(v)}
        if disjunction.name in work.recourse or all(named) or (adapting == {True} and used.isdisjoint(indicators)):
            work.recourse |= indicators
        elif any(named):
            raise ModelError(
                f"Only some choices of Disjunction '{disjunction.name}' are in recourse, but they are made together. "
                "Name the Disjunction itself, or none of them."
            )
        elif True in adapting and used.isdisjoint(indicators):
            work.notes.append(
                f"The choice in Disjunction '{disjunction.name}' is made today, since its rows hold variables of the "
                "plan as well as recourse. For it to adapt, name it in recourse."
            )
    return {}
