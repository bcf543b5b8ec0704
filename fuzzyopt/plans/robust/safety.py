"""The highest level at which a fixed plan can break each constraint."""

from typing import NamedTuple

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.infeasible_scenarios import hardest_scenarios
from fuzzyopt.plans.robust.multipliers import conflict
from fuzzyopt.plans.robust.robust_constraints import Margins, excesses
from fuzzyopt.plans.two_stage import TwoStage, with_rows
from fuzzyopt.solvers.solutions import INFEASIBLE
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import BROKEN

_DIGITS = 6
_SECTIONS = 16


class Violation(NamedTuple):
    level: float
    excess: float  # in the user's units; NaN for rows that fail together


def violations(staged: TwoStage, plan: Floats) -> dict[str, Violation]:
    """By name, and only for the constraints and bounds that the plan can break."""
    program, names, height = staged.program, staged.compiled.rows, staged.box.height
    units, found = staged.compiled.units, dict[str, Violation]()
    planned = np.flatnonzero(~staged.recourse)
    for end, past in (("lb", program.x_low[planned] - plan), ("ub", plan - program.x_high[planned])):
        for k in np.flatnonzero(past > BROKEN * (1e-3 + np.abs(plan))):
            found[f"{staged.compiled.variables[planned[k]]}.{end}"] = Violation(height, past[k] * units.x[planned[k]])
    for row, level, excess in sorted([*_static(staged, plan), *_adaptive(staged, plan)]):
        new = min(round(level, _DIGITS), height), np.nan if staged.constructs[row] else excess * units.rows[row]
        found[names[row]] = Violation(*np.fmax(found.get(names[row], new), new).tolist())
    return found


def _static(staged: TwoStage, plan: Floats) -> list[tuple[int, float, float]]:
    from scipy.optimize.elementwise import find_root

    excess, origins = excesses(staged.program, ~staged.adaptive)
    margins, height = Margins(staged, excess, plan), staged.box.height
    sizes, everything = margins.sizes(plan), np.arange(len(origins))
    worst = margins.worst(plan, everything, np.zeros(len(origins)))
    broken = everything[worst > BROKEN * sizes]
    levels = np.full(len(broken), height)

    def breach(at: Floats, which: Ints) -> Floats:
        """Falls as the level rises, and is never 0, so that a row that stays just at its limit counts as met."""
        which = which.astype(int)
        amount = np.minimum(margins.worst(plan, which, at) / sizes[which], 1e6) - 0.01 * BROKEN
        return np.where(amount == 0, -1e-300, amount)

    partly = breach(levels, broken) < 0
    if partly.any():
        tolerances = {"xatol": 0.01 * 10.0**-_DIGITS, "fatol": 0.0}
        levels[partly] = find_root(breach, (0.0, height), args=(broken[partly],), tolerances=tolerances).x
    return list(zip(origins[broken].tolist(), levels.tolist(), worst[broken].tolist(), strict=True))


def hardest(staged: TwoStage, solver: Solver, levels: Floats) -> Floats:
    """For each level, the scenario in which the recourse is hardest to find."""
    lows, highs = staged.box.cuts(levels)
    tightening = solver.structure.tightening
    if not np.isnan(tightening[highs[0] > lows[0]]).any():
        return np.where(tightening > 0, highs, lows)
    found = hardest_scenarios(solver, lows, highs, solver.program.start)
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
    suspects, height = staged.uncertain(0)[rows], staged.box.height
    if solver.solve(hardest(staged, solver, np.zeros(1))).status[0] != INFEASIBLE:
        return []
    levels = np.linspace(0, height, _SECTIONS + 1)
    p = hardest(staged, solver, levels)
    blamed: dict[int, int] = {}
    for i in np.flatnonzero(solver.solve(p).status == INFEASIBLE).tolist():
        blamed |= dict.fromkeys(conflict(solver, p[i], suspects)[0].tolist(), i)

    def last_level(i: int) -> float:
        """Where the rows that last failed at this point of the grid stop failing, without those that fail later."""
        if i == _SECTIONS:
            return height
        program = solver.source
        others = np.isin(np.arange(len(rows)), [row for row, k in blamed.items() if k > i])
        alone = staged.solver(with_rows(program, ~others)) if others.any() else solver
        bottom, top = levels[i : i + 2]
        while top - bottom > 0.1 * 10.0**-_DIGITS:
            grid = np.linspace(bottom, top, 3 if solver.slow else _SECTIONS + 1)
            blocked = np.flatnonzero(alone.solve(hardest(staged, alone, grid[:-1])).status == INFEASIBLE)
            bottom, top = grid[blocked.max(initial=0) :][:2]
        return float(top)

    ends = {i: last_level(i) for i in set(blamed.values())}
    return [(int(rows[row]), ends[i], np.nan) for row, i in blamed.items()]
