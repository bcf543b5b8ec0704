"""Marking objectives as goals."""

from dataclasses import dataclass
from typing import Any

from pyomo.core import Objective

from fuzzyopt.errors import InputError
from fuzzyopt.fuzzy import checks
from fuzzyopt.modelling.marks import mark_on, members, put


@dataclass(frozen=True)
class Goal:
    best: float | None = None
    worst: float | None = None
    weight: float = 1.0


def goal(objective: Any, best: float | None = None, worst: float | None = None, weight: float = 1) -> None:
    """Make an Objective, active or not, one of the goals that `compromise` weighs.

    Args:
        objective: a Pyomo Objective. Each entry of an indexed one is a goal of its own.
        best: the value that fully satisfies. By default, the best that any plan reaches.
        worst: the worst value that is accepted. By default, the worst in the payoff table.
        weight: its importance beside the others, for the methods that add satisfactions up.
    """
    for entry in members(objective, Objective, "goal"):
        name = f"goal '{entry.name}'"
        ends = [None if end is None else checks.finite(end, f"{word} of {name}") for word, end in
                (("best", best), ("worst", worst))]  # fmt: skip
        mark = Goal(ends[0], ends[1], checks.finite(weight, f"The weight of {name}"))
        if mark.weight < 0:
            raise InputError(f"The weight of {name} must be 0 or more, not {mark.weight:g}.")
        if mark.best is not None and mark.worst is not None and (mark.worst - mark.best) * int(entry.sense) <= 0:
            way, side = ("minimised", "below") if entry.is_minimizing() else ("maximised", "above")
            raise InputError(
                f"The {name} is {way}, so best must be {side} worst, and they are {mark.best:g} and {mark.worst:g}. "
                "Correct one, or leave it out to take it from the payoff table."
            )
        put(entry, mark)


def mark_of(objective: Any) -> Goal | None:
    return mark_on(objective, Goal)


def goals_of(model: Any) -> list[tuple[Any, Goal]]:
    """The objectives of the active blocks that are marked or active, in the model's order."""
    blocks = model.block_data_objects(active=True) if hasattr(model, "block_data_objects") else ()
    found = (entry for block in blocks for entry in block.component_data_objects(Objective, descend_into=False))
    return [(entry, mark_of(entry) or Goal()) for entry in found if entry.active or mark_of(entry)]


def has_goals(model: Any) -> bool:
    """Whether there are several, or one that is marked."""
    found = goals_of(model)
    return len(found) > 1 or any(mark_of(entry) for entry, _ in found)
