"""A score that no rule of any form can beat: in each scenario, a safe plan costs at least that scenario's optimum.

So its best end is at least the least optimum on the cut, and its worst end at least the optimum of any one scenario.
"""

import math
import time
from dataclasses import replace

import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.cuts.search.stages import Search
from fuzzyopt.plans.criteria import BEST, WORST, Criterion
from fuzzyopt.plans.robust.profile import Profile
from fuzzyopt.plans.robust.quadrature import gauss, halves, panels_between
from fuzzyopt.plans.two_stage import TwoStage
from fuzzyopt.solvers import clock
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.uncertainty.levels import NestedCuts

_MOST_SECONDS = 20.0  # it is only an aside to the decision


def gain_with_hindsight(staged: TwoStage, criterion: Criterion, profile: Profile) -> float:
    """The most by which a plan's scaled score could improve; NaN if that is not shown in time."""
    height, program = staged.uncertainty.height, staged.rules.source.program
    if criterion.power is None:
        levels, weights = np.array([criterion.level * height]), np.array([0.5])
    else:
        levels, weights = (part.ravel() for part in gauss(halves(panels_between([0, height])), criterion.power))
        weights = weights * criterion.density(levels, height)
    deadline = min(staged.settings.deadline, time.time() + _MOST_SECONDS)
    timed = replace(staged, settings=replace(staged.settings, deadline=deadline, cutoff=deadline))
    with clock.until(deadline):
        clock.tick()
        solver = timed.solver(replace(program, outputs=program.objective, objective_output=0, sense=1))
        ends = np.zeros((len(levels), 2))
        for side in criterion.sides:
            ends[:, side] = (_least if side == BEST else _dearest)(solver, profile, levels)
        return float(np.maximum(weights @ criterion.total(profile.ends(levels) - ends), 0))
    return math.nan


def _least(solver: Solver, profile: Profile, levels: Floats) -> Floats:
    cuts, searched = profile.cuts, np.union1d(levels, [profile.height])
    if not (origin := solver.solve(cuts.centre[None], thorough=2)).solved[0]:
        return np.full(len(levels), np.nan)
    search = Search(solver, NestedCuts(cuts, searched), sides=(BEST,), deadline=solver.settings.deadline)
    found = search.run(cuts.centre, origin)
    return np.where(found.bounds.claim.holds[0, :, BEST], -found.pool.score[0, :, BEST], np.nan)[: len(levels)]


def _dearest(solver: Solver, profile: Profile, levels: Floats) -> Floats:
    """Of the plan's own worst scenario, and those with every parameter high or low."""
    cuts, ones = profile.cuts, np.ones(len(profile.cuts))
    own = [cuts.scenario(profile.place(level, WORST), level) for level in levels.tolist()]
    p = np.vstack([own, cuts.maximise(ones, levels), cuts.maximise(-ones, levels)])
    found = solver.solve(p, thorough=1)
    # A gap is NaN where the optimum may be only a local one.
    return np.asarray(np.fmax.reduce(np.where(found.solved, found.objective - found.gap, np.nan).reshape(3, -1)))
