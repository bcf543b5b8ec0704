"""Rules over α that never overstate the score of any plan, so that the master's optimum bounds the best score.

An ordinary rule is accurate only at the plans for which it was refined, and may hide a better one. With E(α) an end
of a plan's cost, and sides of the parameters that are straight on each panel:

Gauss      ∫E − rule = c·E⁽⁸⁾(ξ) with c > 0. It assumes no recourse, a known corner for each end, and E⁽⁸⁾ ≥ 0.
Jensen     The cost must be affine in some parameters that are in no row (the prices), and convex in the others and
           the recourse together. On a panel, each price is a blend of its values at the two ends, and each of the two
           parts is at least its value at its barycentre (Frauendorfer's bound).
Convexity  A smooth score that is convex in a continuous plan has no second optimum to hide, so a finer rule must
           find the same one.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.plans.criteria import WORST, Criterion
from fuzzyopt.plans.robust.master import ScenarioSet
from fuzzyopt.plans.robust.problem import Problem
from fuzzyopt.plans.robust.quadrature import barycentres, gauss
from fuzzyopt.program.program import column, depends, pick
from fuzzyopt.results.claims import Argument
from fuzzyopt.solvers.iis import occurs


class ScoreBound:
    def __init__(self, problem: Problem, criterion: Criterion) -> None:
        self._problem, self._criterion = problem, criterion

    @cached_property
    def argument(self) -> Argument:
        problem, staged = self._problem, self._problem.staged
        if self._criterion.power is None:
            return Argument.ONE_PROGRAM
        uncertainty, loose = staged.uncertainty, np.isnan(problem.worse)
        # Where parameters are coupled, a place must be as good in one cut as in another for an end to be convex in α.
        regular = (uncertainty.conical | ~loose).all() and (uncertainty.convex | ~problem.searched).all()
        if uncertainty.straight and regular:
            fixed_corners = not staged.recourse.any() and not problem.searched.any()
            fixed_corners &= not depends(column(problem.cost[WORST].factors.nonzeros()), staged.program.p).any()
            if fixed_corners and problem.cost_structure.bends_upwards(problem.worse, -problem.worse):
                return Argument.GAUSS_BOUND
            if self._prices is not None:
                return Argument.JENSEN_BOUND
        if not self.kinked and not staged.program.integer.any() and problem.cost_structure.convex:
            return Argument.CONVEX_SCORE
        return Argument.NONE

    @property
    def kinked(self) -> bool:
        """Whether a plan's ends may have kinks in α, where Gauss's rule can be far off."""
        problem, staged = self._problem, self._problem.staged
        shifting = np.isnan(problem.worse) & ~staged.uncertainty.conical
        return bool(staged.recourse.any() or staged.program.has_kinks or (problem.searched | shifting).any())

    @cached_property
    def _prices(self) -> Flags | None:
        """Those with which Jensen's bound holds, if there are any such; as few as will do."""
        problem, staged, program = self._problem, self._problem.staged, self._problem.second
        if program.integer[staged.recourse].any():
            return None
        low, high = staged.uncertainty.bounds(0)
        structure = problem.recourse_structure
        in_rows = staged.uncertainty.with_clusters(occurs(program.p, program.rows))
        for prices in (np.zeros_like(in_rows), ~in_rows & ~problem.searched & (high > low)):
            affine = not depends(program.objective, pick(program.p, prices), 2).any()
            affine = affine and not structure.kinked(np.zeros_like(staged.recourse), prices).any()
            if affine and structure.convexity(staged.recourse, (high > low) & ~prices)[0]:
                return prices
        return None

    def scenarios(self, known: ScenarioSet, panels: Floats) -> ScenarioSet:
        """The set with the rule on these panels, and no scenarios yet for its new levels."""
        power, height = self._criterion.power or 0, self._problem.staged.uncertainty.height
        if self.argument in (Argument.GAUSS_BOUND, Argument.CONVEX_SCORE):
            levels, weights = gauss(panels, power)
            weights, parts = weights * self._criterion.density(levels, height), {}
        else:
            (centres, masses), levels = barycentres(panels, power), panels.mean(axis=1)
            weights = masses.sum(axis=1) * self._criterion.density(np.ones(1), height)
            prices = False if self.argument is Argument.NONE or self._prices is None else self._prices
            parts = {
                level: [(mass[k] / mass.sum(), np.where(prices, panel[k], centre[k])) for k in (0, 1)]
                for level, panel, centre, mass in zip(levels.tolist(), panels, centres, masses, strict=True)
            }
        weighted = dict(zip(levels.ravel().tolist(), weights.ravel().tolist(), strict=True))
        bounding = self.argument is not Argument.NONE
        return replace(known, weights=weighted, parts=parts, worst={}, best={}, bounding=bounding)
