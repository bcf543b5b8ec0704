"""Whether the optimum of the unextended model is a solution of the extended one.

If the extension only bars plans or makes them dearer, then no plan of it costs less than that optimum. So the optimum
is the extended model's too wherever it breaks no rule and costs what it did.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.compiling import Compiled
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.solvers.calibration import calibrated
from fuzzyopt.solvers.settings import Settings
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import BROKEN, HUGE

_MOST_NAMED = 4


class Rules:
    """All the rows and bounds of the extended model."""

    def __init__(self, model: Any, settings: Settings) -> None:
        self._compiled, self._settings = calibrated(model, settings), settings
        self._program = program = self._compiled.program
        self._values = Batched([program.x, program.p], [program.objective, program.rows])
        self._completions: dict[bytes, _Completion] = {}

    def objection(self, scenario: Floats, answer: Mapping[str, float]) -> str:
        """Why the closed form's answer is not the extended model's, in a sentence; empty if it is."""
        compiled, program = self._compiled, self._program
        p = scenario / compiled.units.p
        x = np.array([answer.get(name, math.nan) for name in compiled.variables]) / compiled.units.x
        objective, rows = self._values.one(x, p)
        broken = _outside(rows, program.row_low, program.row_high)
        if (added := np.isnan(x)).any():
            if added.tobytes() not in self._completions:
                self._completions[added.tobytes()] = _Completion(compiled, added, self._settings)
            completion = self._completions[added.tobytes()]
            broken &= ~completion.rows
            if not broken.any():
                objective[0] = completion.least(p, x)
                broken = completion.rows & np.isnan(objective[0])
        names = [f"'{name}'" for name in dict.fromkeys(np.array(compiled.rows)[broken].tolist())]
        barred = _outside(x, program.x_low, program.x_high) | (program.integer & (np.abs(x - np.round(x)) > BROKEN))
        names += [f"the domain of '{name}'" for name in np.array(compiled.variables)[barred & ~added]]
        names += [
            f"the fixed value of '{name}'"
            for name, value in compiled.constants.items()
            if not math.isclose(answer.get(name, value), value, rel_tol=BROKEN, abs_tol=BROKEN)
        ]
        if names:
            more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
            return f"Its solution breaks {', '.join(names[:_MOST_NAMED])}{more}."
        cost = program.sense * compiled.units.cost(objective[0])
        near = math.isclose(
            cost, answer.get(compiled.objective or "", cost), rel_tol=BROKEN, abs_tol=BROKEN * compiled.units.objective
        )
        return "" if near else f"Its solution has another '{compiled.objective}' in this model."


def _outside(values: Floats, low: Floats, high: Floats) -> Flags:
    """In scaled units. A value that does not exist is outside."""
    room = BROKEN * (1 + np.minimum(np.abs(values), HUGE))
    return ~((low - room <= values) & (values <= high + room))


class _Completion:
    """The program in the variables that the extension added. The closed form's own are among its parameters."""

    def __init__(self, compiled: Compiled, added: Flags, settings: Settings) -> None:
        program, self._given = compiled.program, ~added
        self.rows = depends(program.rows, pick(program.x, added))
        rest = replace(
            program,
            x=pick(program.x, added),
            p=column([program.p, pick(program.x, ~added)]),
            rows=pick(program.rows, self.rows),
            row_low=program.row_low[self.rows],
            row_high=program.row_high[self.rows],
            **{name: getattr(program, name)[added] for name in ("x_low", "x_high", "integer", "start")},
        )
        ends = zip(compiled.uncertainty.bounds(0), (program.x_low, program.x_high), strict=True)
        low, high = (np.append(p, np.clip(x[~added], -HUGE, HUGE)) for p, x in ends)
        self._solver = Solver(rest, low, high, settings)

    def least(self, p: Floats, x: Floats) -> float:
        """The least objective, or NaN if no values of the added variables were found to meet their rows."""
        found = self._solver.solve(np.append(p, x[self._given])[None])
        return float(found.objective[0]) if found.solved[0] else math.nan
