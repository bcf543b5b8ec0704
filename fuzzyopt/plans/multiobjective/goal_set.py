"""A model's goals, compiled together. Each is minimised, without its constant and in a unit of its own."""

from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.modelling.goals import Goal, goals_of
from fuzzyopt.plans.two_stage import TwoStage, with_rows
from fuzzyopt.program.magnitudes import Magnitudes
from fuzzyopt.program.program import column
from fuzzyopt.program.scaling import scale
from fuzzyopt.program.singularities import regularise
from fuzzyopt.reformulations.reformulation import Request
from fuzzyopt.solvers.settings import Settings


@dataclass(frozen=True, eq=False)
class GoalSet:
    staged: TwoStage
    """Its objective is the sum of the goals, which only gathers their variables and their poles."""
    names: list[str]
    marks: list[Goal]
    costs: ca.SX
    units: Floats
    """Negative for a goal that is maximised."""
    constants: Floats

    @classmethod
    def of(cls, model: Any, settings: Settings) -> "GoalSet":
        staged, entries = TwoStage.of(model, Request(goals=True), settings, "trade"), goals_of(model)
        names, marks = [entry.name for entry, _ in entries], staged.compiled.marks[Goal]
        senses, shown = np.array([int(entry.sense) for entry, _ in entries]), staged.compiled.showing(list(marks))
        parts = [_in_own_unit(staged, int(sense) * shown.program.outputs[k]) for k, sense in enumerate(senses)]
        factors = senses * shown.units.outputs
        units, constants = (factors * [part[i] for part in parts] for i in (1, 2))
        return cls(staged, names, list(marks.values()), column(part[0] for part in parts), units, constants)

    def shown(self, costs: Floats) -> Floats:
        """The user's values, for costs along the last axis."""
        return np.asarray(costs * self.units + self.constants + 0.0)

    def given(self, end: str) -> Floats:
        """The cost that the user has set as each goal's "best" or "worst"; NaN where there is none."""
        values = np.array([getattr(mark, end) for mark in self.marks], dtype=float)
        return np.asarray((values - self.constants) / self.units)


def _in_own_unit(staged: TwoStage, cost: ca.SX) -> tuple[ca.SX, float, float]:
    program, cut, nothing = staged.program, staged.uncertainty.bounds(0), column([])
    alone = with_rows(program, np.zeros(len(program.row_low), dtype=bool))
    alone = replace(alone, objective=cost, outputs=nothing, guards=nothing, objective_output=None)
    sizes = Magnitudes(alone, *cut)
    scaled, units = scale(alone, sizes, np.zeros(len(program.start)))
    alone = replace(alone, objective=scaled.at(program.x, program.p / ca.SX(units.p), "objective")[0])
    return regularise(alone, *cut, {node[0] for node in sizes.tape.nodes}).objective, units.objective, units.constant
