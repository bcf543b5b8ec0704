"""The highest level at which a fixed plan can break each constraint."""

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.search import hardest_scenarios
from fuzzyopt.plans.margins import BROKEN, Margins, excesses
from fuzzyopt.plans.multipliers import conflict
from fuzzyopt.plans.two_stage import Stages, with_rows
from fuzzyopt.solvers.solutions import INFEASIBLE
from fuzzyopt.solvers.solver import Engine

_DIGITS = 6
_SECTIONS = 16


def violations(stages: Stages, plan: Floats) -> dict[str, float]:
    """By name, and only for the constraints and bounds that the plan can break."""
    program, names, height = stages.program, stages.compiled.rows, stages.box.height
    levels: dict[str, float] = {}
    slack = BROKEN * (1e-3 + np.abs(plan))
    planned = np.flatnonzero(~stages.recourse)
    for end, past in (("lb", program.x_low[planned] - plan), ("ub", plan - program.x_high[planned])):
        levels |= {f"{stages.compiled.variables[i]}.{end}": height for i in planned[past > slack]}
    for row, level in sorted([*_static(stages, plan), *_adaptive(stages, plan)]):
        levels[names[row]] = max(levels.get(names[row], 0.0), min(round(level, _DIGITS), height))
    return levels


def _static(stages: Stages, plan: Floats) -> list[tuple[int, float]]:
    from scipy.optimize.elementwise import find_root

    excess, origins = excesses(stages.program, ~stages.adaptive)
    margins, height = Margins(stages, excess, plan), stages.box.height
    sizes, everything = margins.sizes(plan), np.arange(len(origins))
    broken = everything[margins.worst(plan, everything, np.zeros(len(origins))) > BROKEN * sizes]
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
    return list(zip(origins[broken].tolist(), levels.tolist(), strict=True))


def hardest(stages: Stages, engine: Engine, levels: Floats) -> Floats:
    """For each level, the scenario in which the recourse is hardest to find."""
    lows, highs = stages.box.cuts(levels)
    tightening = engine.structure.tightening
    if not np.isnan(tightening[highs[0] > lows[0]]).any():
        return np.where(tightening > 0, highs, lows)
    found = hardest_scenarios(engine, lows, highs, engine.program.start)
    return np.broadcast_to(found, lows.shape)


def _adaptive(stages: Stages, plan: Floats) -> list[tuple[int, float]]:
    """Rows with recourse fail together, so the blame goes to those that must give way in the hardest scenarios."""
    if not stages.adaptive.any():
        return []
    engine, rows = stages.engine(stages.held(plan)), np.flatnonzero(stages.adaptive)
    suspects, height = stages.uncertain(0)[rows], stages.box.height
    if engine.solve(hardest(stages, engine, np.zeros(1))).status[0] != INFEASIBLE:
        return []
    levels = np.linspace(0, height, _SECTIONS + 1)
    p = hardest(stages, engine, levels)
    blamed: dict[int, int] = {}
    for i in np.flatnonzero(engine.solve(p).status == INFEASIBLE).tolist():
        blamed |= dict.fromkeys(conflict(engine, p[i], suspects)[0].tolist(), i)

    def last_level(i: int) -> float:
        """Where the rows that last failed at this point of the grid stop failing, without those that fail later."""
        if i == _SECTIONS:
            return height
        program = engine.arguments[0]
        others = np.isin(np.arange(len(rows)), [row for row, k in blamed.items() if k > i])
        alone = stages.engine(with_rows(program, ~others)) if others.any() else engine
        bottom, top = levels[i : i + 2]
        while top - bottom > 0.1 * 10.0**-_DIGITS:
            grid = np.linspace(bottom, top, 3 if engine.slow else _SECTIONS + 1)
            blocked = np.flatnonzero(alone.solve(hardest(stages, alone, grid[:-1])).status == INFEASIBLE)
            bottom, top = grid[blocked.max(initial=0) :][:2]
        return float(top)

    ends = {i: last_level(i) for i in set(blamed.values())}
    return [(int(rows[row]), ends[i]) for row, i in blamed.items()]
