"""The highest level at which a fixed plan can break each constraint."""

from typing import NamedTuple

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.infeasible_scenarios import hardest_scenarios
from fuzzyopt.plans.criteria import WORST
from fuzzyopt.plans.robust.counterpart import excesses
from fuzzyopt.plans.robust.spread import NOISE, Spread
from fuzzyopt.plans.two_stage import LEAST_SIZE, TwoStage, with_rows
from fuzzyopt.solvers.iis import Limits
from fuzzyopt.solvers.solutions import INFEASIBLE
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import BROKEN
from fuzzyopt.uncertainty.levels import NestedCuts

_DIGITS = 6  # of a level
_SECTIONS = 16  # into which a range of levels is cut at once, since a batch costs little more than one solve


class Violation(NamedTuple):
    level: float
    excess: float  # in the user's units; NaN for rows that fail together


def violations(staged: TwoStage, plan: Floats) -> dict[str, Violation]:
    """By name, and only for the constraints and bounds that the plan can break."""
    program, names, height = staged.program, staged.compiled.rows, staged.uncertainty.height
    units, found = staged.compiled.units, dict[str, Violation]()
    planned = np.flatnonzero(~staged.recourse)
    for end, past in (("lb", program.x_low[planned] - plan), ("ub", plan - program.x_high[planned])):
        for k in np.flatnonzero(past > BROKEN * (LEAST_SIZE + np.abs(plan))):
            found[f"{staged.compiled.variables[planned[k]]}.{end}"] = Violation(height, past[k] * units.x[planned[k]])
    for row, level, excess in sorted([*_static(staged, plan), *_adaptive(staged, plan)]):
        new = min(round(level, _DIGITS), height), np.nan if staged.constructs[row] else excess * units.rows[row]
        found[names[row]] = Violation(*np.fmax(found.get(names[row], new), new).tolist())
    return found


def _static(staged: TwoStage, plan: Floats) -> list[tuple[int, float, float]]:
    excess, origins = excesses(staged.program, ~staged.adaptive)
    spread = Spread(staged, excess, plan)
    worst = spread.end(WORST, np.arange(len(origins)), np.zeros(len(origins)))
    broken = worst > BROKEN * spread.sizes
    levels = spread.last_levels(WORST, np.where(broken, NOISE * spread.sizes, np.inf)) if broken.any() else worst
    return list(zip(origins[broken].tolist(), levels[broken].tolist(), worst[broken].tolist(), strict=True))


def hardest(staged: TwoStage, solver: Solver, levels: Floats) -> Floats:
    """For each level, the scenario in which the recourse is hardest to find."""
    lows, highs = staged.uncertainty.bounds(levels)
    tightening = staged.uncertainty.settled(solver.structure.tightening)
    if not np.isnan(tightening[highs[0] > lows[0]]).any():
        return staged.uncertainty.maximise(np.where(tightening > 0, 1.0, -1.0), levels)
    found = hardest_scenarios(solver, NestedCuts(staged.uncertainty, levels), solver.program.start)
    if staged.settings.late:
        staged.warnings.setdefault(
            "The time limit stopped the search for scenarios that break the plan, so it may be less safe than shown."
        )
    return np.broadcast_to(found, lows.shape)


def _adaptive(staged: TwoStage, plan: Floats) -> list[tuple[int, float, float]]:
    """Rows with recourse fail together, so the blame goes to those that must give way in the hardest scenarios."""
    if not staged.adaptive.any():
        return []
    solver, rows = staged.solver(staged.held(plan)), np.flatnonzero(staged.adaptive)
    suspects, height = staged.uncertain(0)[rows], staged.uncertainty.height
    if solver.solve(hardest(staged, solver, np.zeros(1))).status[0] != INFEASIBLE:
        return []
    levels = np.linspace(0, height, _SECTIONS + 1)
    p = hardest(staged, solver, levels)
    blamed: dict[int, int] = {}
    for i in np.flatnonzero(solver.solve(p).status == INFEASIBLE).tolist():
        yielding = Limits(solver.source, p[i], np.arange(len(rows)), staged.settings).yielding(suspects)
        blamed |= dict.fromkeys(np.flatnonzero(yielding).tolist(), i)

    def last_level(i: int) -> float:
        """Where the rows that last failed at this point of the grid stop failing, without those that fail later."""
        if i == _SECTIONS:
            return height
        program = solver.source
        others = np.isin(np.arange(len(rows)), [row for row, k in blamed.items() if k > i])
        alone = staged.solver(with_rows(program, ~others)) if others.any() else solver
        bottom, top = levels[i : i + 2]
        while top - bottom > 10.0 ** -(_DIGITS + 1):
            grid = np.linspace(bottom, top, 3 if solver.slow else _SECTIONS + 1)
            blocked = np.flatnonzero(alone.solve(hardest(staged, alone, grid[:-1])).status == INFEASIBLE)
            bottom, top = grid[blocked.max(initial=0) :][:2]
        return float(top)

    ends = {i: last_level(i) for i in set(blamed.values())}
    return [(int(rows[row]), ends[i], np.nan) for row, i in blamed.items()]
