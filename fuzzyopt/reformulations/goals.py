"""Several goals, as an Expression each. Their sum, the objective, gathers their variables and poles."""

from pyomo.common.modeling import unique_component_name
from pyomo.core import Expression, Objective
from pyomo.gdp import Disjunct

from fuzzyopt.modelling.goals import Goal, goals_of
from fuzzyopt.reformulations.reformulation import Origins, Reformulation


def accepts(work: Reformulation) -> bool:
    return work.request.goals or bool(work.unconsumed)


def apply(work: Reformulation) -> Origins:
    """A verb that takes one objective has no use for these marks, and a Disjunct has no goals."""
    hidden = {entry.name for one in work.active(Disjunct) for entry in one.component_data_objects(Objective)}
    work.consume(Goal, lambda entry: not work.request.goals or entry.name not in hidden)
    if work.request.goals:
        model = work.editable()
        entries, marks = zip(*goals_of(model), strict=True)
        each = Expression(range(len(entries)), initialize=lambda _, k: entries[k].expr)
        model.add_component(unique_component_name(model, "goals"), each)
        for entry in entries:
            entry.deactivate()
        total = sum(int(entry.sense) * part for entry, part in zip(entries, each.values(), strict=True))
        model.add_component(unique_component_name(model, "all goals"), Objective(expr=total))
        work.marks[Goal] = {part.name: mark for part, mark in zip(each.values(), marks, strict=True)}
    return {}
