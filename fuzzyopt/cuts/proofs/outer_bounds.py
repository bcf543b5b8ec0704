"""Cheap proofs. Each gives an outer bound on an end; the end is proved when a global optimum reaches its bound.

All rest on interval arithmetic over the box about a cut, which declines wherever a function may jump or be undefined.
"""

from typing import Any

import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.cuts.oracle import Oracle
from fuzzyopt.cuts.pool import SIGN
from fuzzyopt.cuts.proofs import restricted_cuts
from fuzzyopt.cuts.proofs.affine import Gradients, affine_in, only_prices
from fuzzyopt.cuts.proofs.convex_corners import worst_bounds
from fuzzyopt.cuts.proofs.joint import Joint
from fuzzyopt.program.intervals import enclose
from fuzzyopt.program.structure import Derivatives, spans_of
from fuzzyopt.results.claims import KIND, Argument, Claim
from fuzzyopt.solvers.solutions import Solutions
from fuzzyopt.tolerances import FEASIBLE, IMPROVED

_AT_ONCE = 20_000  # values. Larger corners are solved one by one, so that a time limit loses few.
_MOST_NODE_VISITS = 300_000


class OuterBounds:
    def __init__(self, oracle: Oracle) -> None:
        self._oracle, self._pool, self._solver = oracle, oracle.pool, oracle.solver
        self.ceiling = np.full(self._pool.score.shape, np.inf)
        """No scenario of the cut scores above this."""
        self.kind = np.zeros(self._pool.score.shape, dtype=np.int8)
        self.cornered = np.zeros(self._pool.score.shape, dtype=bool)
        """Ends whose scenario is known, whether or not its solve was global."""
        self.all_feasible = False
        """Whether an argument has shown that every scenario has a solution."""

    def limit(self, argument: Argument, output: int | slice, level: int, side: int | slice, score: Any) -> None:
        """A bound on a cut holds on the narrower ones too."""
        ceiling, kind = self.ceiling[output, level:, side], self.kind[output, level:, side]
        kind[score < ceiling] = KIND[argument]
        np.fmin(ceiling, score, out=ceiling)

    def _limit_all(self, argument: Argument, level: int, ranges: Floats) -> None:
        self.limit(argument, slice(None), level, slice(None), (ranges * SIGN)[:, None])

    @property
    def claim(self) -> Claim:
        pool = self._pool
        return Claim(self.kind, self.ceiling, pool.score, pool.gap == 0, pool.sizes[:, None, None])

    def run(self, top: int) -> None:
        """Try every argument on the levels up to the index `top`."""
        solver, program = self._solver, self._solver.program
        if not len(program.start):
            self._formulas(top)
            return
        goal = program.objective_output
        if program.outputs.numel() > (goal is not None):
            self._limit_all(Argument.INTERVAL, 0, solver.structure.ranges(program.outputs))
        if goal is not None:
            if not self._concave_objective(goal, top):
                self._monotone_objective(goal, top)
            self._convex_objective(goal, top)
        self._single_scenarios(top)

    def _take(self, p: Floats, ends: list[tuple[int, int, int]]) -> None:
        """Each point is known to be the best of the box about its end's cut, if it has a solution."""
        step = self._oracle.batch if self._oracle.effort.cheap and len(p) * self._oracle.anchor.size < _AT_ONCE else 1
        for first in range(0, len(ends), step):
            found, values = self._oracle.probe_globally(some := p[first : first + step])
            own_levels = self._pool.cuts.level_of(some)
            for i, (output, level, side) in enumerate(ends[first : first + step]):
                if np.isfinite(values[i, output]):
                    self.cornered[output, level, side] = own_levels[i] >= level
                    # The true optimum is better than the one found by at most the gap.
                    better = SIGN[side] * self._solver.program.sense < 0
                    reach = SIGN[side] * values[i, output] + (found.gap[i] if better else 0)
                    self.limit(Argument.MONOTONE, output, level, side, reach)

    def _monotone_objective(self, goal: int, top: int) -> None:
        """If moving each parameter one way never lowers the cost of a plan or admits a new one, corners are ends.

        It assumes that the corner has a solution. Its optimum then bounds the worse end even if it is only local.
        """
        oracle, pool = self._oracle, self._pool
        worse = np.where(np.isnan(oracle.worse), oracle.worse_in_box, oracle.worse) * self._solver.program.sense
        levels = [k for k in (0, *range(top, 0, -1)) if not np.isnan(worse[pool.highs[k] > pool.lows[k]]).any()]
        ends = [(goal, level, side) for level in levels for side in (0, 1)]
        p = [np.where(SIGN[side] * worse > 0, pool.highs[level], pool.lows[level]) for _, level, side in ends]
        uncertainty = pool.cuts.uncertainty
        self._take(np.where(uncertainty.coupled & (worse == 0), uncertainty.centre, p or worse), ends)

    def _concave_objective(self, goal: int, top: int) -> bool:
        """Both ends on restricted cuts, if the parameters of unknown direction are only prices. Says if they are."""
        oracle, pool, best = self._oracle, self._pool, int(self._solver.program.sense < 0)
        unknown, levels = np.isnan(oracle.worse), np.arange(top + 1)
        if not (unknown & pool.cuts.uncertainty.coupled).any() or not only_prices(self._solver.source, unknown):
            return False
        for level, bound in enumerate(restricted_cuts.greatest_by_planes(oracle, levels)):
            self.limit(Argument.CONCAVE_PRICES, goal, level, 1 - best, bound)
        for level in levels.tolist():
            self.limit(Argument.CONCAVE_PRICES, goal, level, best, -restricted_cuts.least_at_corners(oracle, level))
        return True

    def _convex_objective(self, goal: int, top: int) -> None:
        """Both ends, where the program with its integers fixed is convex in the parameters of unknown direction too."""
        solver, pool, best = self._solver, self._pool, int(self._solver.program.sense < 0)
        worse = np.where(solver.high > solver.low, self._oracle.worse, 0.0)
        unknown, wide = np.flatnonzero(np.isnan(worse)), np.any(pool.highs > pool.lows, axis=1)
        levels = [np.flatnonzero((~self.cornered[goal, :, side] & wide)[: top + 1]) for side in (best, 1 - best)]
        if not len(unknown) or not any(map(len, levels)):
            return
        restricted = pool.cuts.uncertainty.coupled[unknown].any()
        if len(unknown) == 1 and not restricted and (search := solver.best_scenario(int(unknown[0]))):
            for level in levels[0][::-1].tolist():
                low, high = self._oracle.worse_face(level, -1)
                p, found = search.find(low, high[unknown[0]])
                if found.solved[0]:
                    self._best_scenarios(goal, np.array([level]), best, p[None], found, found.objective - found.gap)
        elif not (joint := Joint.of(solver, worse, pool.cuts.uncertainty)):
            return
        elif joint.solver.convex_relaxed and len(levels[0]):
            self._joint_objective(joint, goal, levels[0], best)
        if len(levels[1]) and (restricted or len(unknown) <= self._oracle.effort.corner_parameters):
            bounds = (
                [restricted_cuts.greatest_at_corners(self._oracle, level) for level in levels[1].tolist()]
                if restricted
                else worst_bounds(self._oracle, levels[1], 1 - best)
            )
            for level, bound in zip(levels[1].tolist(), bounds, strict=True):
                self.limit(Argument.CONVEX_CORNERS, goal, level, 1 - best, bound)
                self.all_feasible |= bool(level == 0 and bound < np.inf)

    def _joint_objective(self, joint: Joint, goal: int, levels: Ints, side: int) -> None:
        """The best end is a minimum over x and p together. With integers, that solve's own gap comes off the bound."""
        both, p = joint.best(self._pool.lows[levels], self._pool.highs[levels])
        levels, both, p = levels[both.solved], both[both.solved], p[both.solved]
        p = self._pool.cuts.within(p, levels)
        known = self._oracle.anchor.repeated(len(p))
        known.x[:, self._solver.program.integer] = both.x[:, joint.solver.program.integer]
        self._best_scenarios(goal, levels, side, p, self._solver.holding(p, known), both.objective - both.gap)

    def _best_scenarios(self, goal: int, levels: Ints, side: int, p: Floats, found: Solutions, bounds: Floats) -> None:
        """A solution that meets the bound on its whole cut is its scenario's optimum. Any other is solved in full."""
        met = np.abs(found.objective - bounds) <= IMPROVED * np.abs(bounds) + FEASIBLE
        found.gap[:] = 0
        self._oracle.adopt(p[met], found[met])
        self._oracle.probe(p[~met], tentative=True)
        for level, least in zip(levels, bounds, strict=True):
            self.limit(Argument.JOINT_CONVEX, goal, level, side, -least)

    def _single_scenarios(self, top: int) -> None:
        """A cut that is one scenario needs no search. Decisions are certain if its optimum is unique."""
        solver, pool = self._solver, self._pool
        for level in np.flatnonzero((pool.lows == pool.highs).all(axis=1)[: top + 1])[:1]:
            found, values = self._oracle.probe(pool.lows[level][None])
            self.cornered[:, level:] = True
            goal = solver.program.objective_output
            if found.gap[0] == 0 and goal is not None:
                self.limit(Argument.UNIQUE_OPTIMUM, goal, level, slice(None), values[0, goal] * SIGN)
            if found.gap[0] == 0 and not solver.mixed and solver.structure.unique:
                self._limit_all(Argument.UNIQUE_OPTIMUM, level, values[0, :, None])

    def _formulas(self, top: int) -> None:
        """With no variables, an output that is monotone in every parameter has its ends at known corners.

        Where it is affine in the coupled parameters, those go as far along its gradient as the cut allows.
        """
        program, pool, coupled = self._solver.program, self._pool, self._pool.cuts.uncertainty.coupled
        affine = affine_in(program, program.outputs, coupled) & pool.cuts.restricted
        gradients = Gradients(program, program.outputs) if affine.any() else None
        derivatives = Derivatives(program, program.outputs, program.p)
        stride = -(-len(derivatives.tape.nodes) * (top + 1) // _MOST_NODE_VISITS)
        outputs, count = pool.score.shape[0], pool.lows.shape[1]
        signs, stepped = np.full((outputs, count), np.nan), np.zeros(outputs, dtype=bool)
        for level in range(top + 1):
            low, high = pool.lows[level], pool.highs[level]
            if level % stride == 0 and np.isnan(signs).any():
                boxes = [[], spans_of(low, high)]
                slopes, signs = derivatives.slopes(boxes), np.zeros((outputs, count))
                signs[slopes.rows, slopes.columns] = slopes.signs
                ranges = np.array(enclose(derivatives.tape, boxes))[derivatives.tape.results[1]]
                # A step has no derivative at all, so such an output has no entry to mark.
                stepped = np.isnan(
                    np.array(enclose(derivatives.tape, boxes, jumps=False))[derivatives.tape.results[1], 0]
                )
                signs[stepped] = np.nan
                self._limit_all(Argument.INTERVAL, level, ranges)
            known = np.flatnonzero(
                ~(np.isnan(signs) & (high > low) & ~((affine & ~stepped)[:, None] & coupled)).any(axis=1)
            )
            for side, sign in enumerate(SIGN):
                p = np.where(sign * signs[known] > 0, high, low)
                if pool.cuts.restricted:  # the coupled parameters that an output lacks must not spoil its corner
                    moved = pool.cuts.furthest(sign * np.nan_to_num(signs[known]), level, p)
                    p = np.where(((moved == p) | (signs[known] == 0)).all(axis=1)[:, None], moved, p)
                if gradients and (own := affine[known]).any():
                    slopes_there = gradients(np.zeros((own.sum(), 0)), p[own], known[own])[1]
                    p[own] = pool.cuts.furthest(sign * slopes_there, level, p[own])
                self._take(p, [(int(k), level, side) for k in known])
