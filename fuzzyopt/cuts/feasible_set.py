"""The set of feasible scenarios, explored by programs in which the parameters are variables too."""

from functools import cached_property
from typing import ClassVar
from weakref import WeakKeyDictionary

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.cuts.effort import effort_for
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Builder, Program, column, depends, interior, interleave, pick
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.solvers.solutions import HASTY, INFEASIBLE, Solutions
from fuzzyopt.solvers.solver import Solver
from fuzzyopt.tolerances import FEASIBLE, STATIONARY
from fuzzyopt.uncertainty.uncertainty_set import UncertaintySet

_SLIGHT = 1e-3  # of a row's swing: the weight of slack beside a breach, and the slack that is sought at an edge
_AT_END = 1e-11  # of a parameter's range: this near to an end of its cut, it is put there


def row_swings(program: Program, low: Floats, high: Floats, x: Floats) -> Floats:
    """Roughly how far the parameters can move each row: the unit in which its slack is measured."""
    matrix = jacobian(program.rows, program.p)
    rows, columns = entries(matrix)
    x = interior(np.where(x == 0, np.nan, x), program.x_low, program.x_high)
    slopes = np.nan_to_num(Batched([program.x, program.p], [matrix]).one(x, (low + high) / 2)[0], posinf=0, neginf=0)
    swings = np.bincount(rows, np.abs(slopes) * (high - low)[columns], minlength=program.rows.numel())
    return np.where(swings > FEASIBLE, swings, 1.0)


def elastic(solver: Solver, x: Floats, eased: Flags) -> Program:
    """A program whose optimum rises as a scenario nears infeasibility, and passes 0 where it gets there."""
    program, builder = solver.program, Builder()
    (rows,) = program.at(builder.variables_of(program, start=x), program.p, "rows")
    slack, breach = builder.variables(1, -2, start=1.0), builder.variables(1, 0, start=2.0)
    builder.rows(pick(rows, ~eased), program.row_low[~eased], program.row_high[~eased])
    equal = ca.SX(1.0 * (program.row_low == program.row_high))
    give = ca.SX(row_swings(program, solver.low, solver.high, x)) * (equal * breach + (1 - equal) * slack)
    builder.eased_rows(program, rows, give, eased)
    builder.rows(breach - slack, low=0)
    return builder.program(breach + _SLIGHT * slack, program.p)


class FeasibleSet:
    _known: ClassVar[WeakKeyDictionary[Solver, dict[str, Solver]]] = WeakKeyDictionary()

    def __init__(self, solver: Solver, uncertainty: UncertaintySet, built: dict[str, Solver]) -> None:
        self._solver, self._uncertainty, self._built = solver, uncertainty, built
        self._count = len(solver.low)
        self._width = np.where(solver.high > solver.low, solver.high - solver.low, 1.0)

    @classmethod
    def of(cls, solver: Solver, uncertainty: UncertaintySet) -> "FeasibleSet":
        """The joint programs are built once for each solver."""
        return cls(solver, uncertainty, cls._known.setdefault(solver, {}))

    @cached_property
    def dearer_than_halving(self) -> bool:
        """Whether `furthest` needs IPOPT, while a linear program can tell if one scenario is feasible."""
        solver, program = self._solver, self._solver.program
        if solver.slow or solver.structure.nonlinear_rows.any() or not solver.structure.fuzzy_rows.any():
            return False
        return bool(depends(program.rows, column([program.continuous, program.p]), 2).any())

    @cached_property
    def linearised(self) -> bool:
        """Whether `furthest` takes linear programs in place of one large bilinear one."""
        solver = self._solver
        many = not effort_for(solver, 1).few_parameters
        return many and self.dearer_than_halving and not depends(solver.program.rows, solver.program.p, 2).any()

    @cached_property
    def discrete(self) -> bool:
        """Whether a fuzzy equality holds integers alone, so that only isolated scenarios meet it."""
        program = self._solver.program
        equal = self._solver.structure.fuzzy_rows & (program.row_low == program.row_high)
        return bool((equal & depends(program.rows, program.x) & ~depends(program.rows, program.continuous)).any())

    def _joint(self, kind: str) -> Solver:
        """Its parameters are the cut's corners, a direction or a target, and for `furthest` a known point."""
        if kind in self._built:
            return self._built[kind]
        solver, program, builder = self._solver, self._solver.program, Builder()
        low, high, aim = (ca.SX.sym(name, self._count) for name in ("low", "high", "aim"))
        p = builder.variables(self._count, solver.low, solver.high, (solver.low + solver.high) / 2)
        builder.rows(column([p - low, high - p]), low=0)
        ends = [np.tile(end, 3) for end in (solver.low, solver.high)]
        if kind == "furthest":
            x0, p0 = ca.SX.sym("x0", len(program.start)), ca.SX.sym("p0", self._count)
            x = interleave(program.integer, pick(x0, program.integer), builder.variables_of(program, ~program.integer))
            (rows,) = program.at(x, p0 if self.linearised else p, "rows")
            if self.linearised:
                rows += program.at(x0, p, "rows")[0] - program.at(x0, p0, "rows")[0]
            builder.rows(rows, program.row_low, program.row_high)
            self._uncertainty.restrict(builder, p, low, high)
            joint = builder.program(-ca.dot(aim, p), column([low, high, aim, p0, x0]))
            ends = [
                np.concatenate([np.tile(end, 4), bound])
                for end, bound in ((solver.low, program.x_low), (solver.high, program.x_high))
            ]
        else:
            (rows,) = program.at(builder.variables_of(program), p, "rows")
            distance, depth = builder.variables(self._count, 0), builder.variables(1, 0, _SLIGHT, 0.0)
            away = (p - aim) / ca.SX(self._width)
            builder.rows(column([distance - away, distance + away]), low=0)
            # A little slack, where there is any, keeps the scenario off a pole at the very edge.
            eased = solver.structure.fuzzy_rows & (program.row_low < program.row_high)
            swings = ca.SX(row_swings(program, solver.low, solver.high, program.start))
            builder.eased_rows(program, rows, -swings * depth, eased)
            builder.rows(pick(rows, ~eased), program.row_low[~eased], program.row_high[~eased])
            self._uncertainty.restrict(builder, p, low, high)
            joint = builder.program(ca.sum1(distance) - 100 * self._count * depth, column([low, high, aim]))
        convexity = (True, True) if kind == "furthest" else None  # a local answer will do for a step
        self._built[kind] = solver.derived(joint, ends[0], ends[1], convexity)
        return self._built[kind]

    def furthest(self, direction: Floats, low: Floats, high: Floats, p: Floats, at: Solutions) -> Floats | None:
        """The feasible scenario of a box that lies furthest along a direction, with the integers of a solution."""
        if not self._solver.structure.fuzzy_rows.any():
            return None
        joint, integer = self._joint("furthest"), self._solver.program.integer
        aim = direction / (np.abs(direction * self._width).max() or 1.0)
        # A component that rounding would hide is raised until the solver sees it.
        aim = np.sign(aim) * np.maximum(np.abs(aim), STATIONARY / self._width)
        found, x = joint.blank(1), at.x[0].copy()
        own = self._count + int((~integer).sum())
        found.x[0] = np.concatenate([p, x[~integer], joint.program.start[own:]])
        for _ in range(3 if self.linearised else 1):
            if not (found := joint.solve(np.concatenate([low, high, aim, p, x])[None], found)).solved[0]:
                return None
            p, x[~integer] = found.x[0, : self._count], found.x[0, self._count : own]
        return self._snapped(p, low, high)

    def nearest(self, targets: Floats, lows: Floats, highs: Floats, surely: bool = False) -> tuple[Floats, bool]:
        """A feasible scenario near each target, within that row's box, and whether every miss is an infeasible box."""
        joint, boxes = self._joint("nearest"), np.hstack([lows, highs, targets])
        found = joint.solve(boxes, thorough=HASTY if joint.mixed else 0)
        if surely and not found.solved.all():
            found = joint.globally(boxes, found)
        scenarios = self._snapped(found.x[:, : self._count], lows, highs)
        # A local solver's word is no proof, and the joint program takes a kink or a step in p for smooth.
        sure = (joint.convex | (found.gap == 0)) & (not self._solver.program.has_kinks)
        refuted = (found.status == INFEASIBLE) & sure
        return scenarios[found.solved], bool((found.solved | refuted).all())

    def _snapped(self, p: Floats, low: Floats, high: Floats) -> Floats:
        close = _AT_END * self._width
        return np.where(p <= low + close, low, np.where(p >= high - close, high, p))
