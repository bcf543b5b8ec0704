"""What can be shown about a program for every scenario of a box: convexity, ranges and signs of derivatives."""

from dataclasses import dataclass
from functools import cached_property

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.curvature import CONCAVE, CONVEX, curvatures, least_eigenvalue
from fuzzyopt.program.hessians import MOST_ENCLOSED, too_large
from fuzzyopt.program.intervals import Span, enclose, implied
from fuzzyopt.program.program import Program, column, depends, pick
from fuzzyopt.program.sparsity import pattern
from fuzzyopt.program.tape import LEAVES, STEPS, Tape
from fuzzyopt.program.taylor import MINUS, highest_derivative

_MOST_HESSIANS = 40  # rows whose convexity is tried by a Hessian, each of which takes a pass of intervals
_LONG = 100  # entries in a row or a column of a Jacobian
_KINKS = STEPS | {ca.OP_FABS, ca.OP_FMIN, ca.OP_FMAX}


@dataclass(frozen=True)
class Slopes:
    """The sparse Jacobian of some expressions, as signs: 1, −1, 0 (constant) or NaN (not one sign, or not known)."""

    rows: Ints
    columns: Ints
    signs: Floats

    def dense(self, row: int, size: int) -> Floats:
        signs = np.zeros(size)
        signs[self.columns[self.rows == row]] = self.signs[self.rows == row]
        return signs


def spans_of(low: Floats, high: Floats) -> list[Span]:
    return list(zip(low.tolist(), high.tolist(), strict=True))


def jacobian(vector: ca.SX, symbols: ca.SX) -> ca.SX:
    if not vector.numel() or not symbols.numel():
        return ca.SX(vector.numel(), symbols.numel())
    if vector.numel() == 1:
        return ca.gradient(vector, symbols).T
    if min(vector.numel(), symbols.numel()) > _LONG:
        # With a long row and a long column, either mode would take a pass for each entry. Apart, both take few.
        rows, columns = pattern(vector, symbols)
        long = np.bincount(rows, minlength=vector.numel()) > _LONG
        if long.any() and np.bincount(columns[~long[rows]], minlength=1).max() > _LONG:
            both = ca.vertcat(*(ca.jacobian(pick(vector, part), symbols) for part in (long, ~long)))
            return both[np.argsort(np.argsort(~long, kind="stable")).tolist(), :]
    return ca.jacobian(vector, symbols)


def entries(matrix: ca.SX) -> tuple[Ints, Ints]:
    rows, columns = matrix.sparsity().get_triplet()
    return np.array(rows, dtype=int), np.array(columns, dtype=int)


class Derivatives:
    """Expressions and their Jacobian on one tape, so that their signs can be read over any box."""

    def __init__(self, program: Program, vector: ca.SX, symbols: ca.SX, premises: ca.SX | None = None) -> None:
        matrix = jacobian(vector, symbols)
        if program.has_kinks and matrix.numel():  # a step has no derivative, but must have an entry to be marked
            matrix = ca.project(matrix, ca.jacobian_sparsity(vector, symbols))
        self._entries = entries(matrix)
        self.tape = Tape([program.x, program.p], [column([]) if premises is None else premises, vector, matrix])

    def slopes(self, boxes: list[list[Span]], facts: dict[int, Span] | None = None, steps: bool = True) -> Slopes:
        _, values, derivatives = self.tape.results
        spans = np.array(enclose(self.tape, boxes, facts)).reshape(-1, 2)
        # A derivative says nothing across a jump or a pole of the function itself.
        whole = np.array(enclose(self.tape, boxes, facts, jumps=False)).reshape(-1, 2) if steps else spans
        low, high = spans[derivatives].T
        signs = np.where(low >= 0, 1.0 * (high > 0), np.where(high <= 0, -1.0, np.nan))
        signs[np.isnan(whole[values, 0])[self._entries[0]]] = np.nan
        return Slopes(*self._entries, signs)


class Structure:
    """Each claim holds for all p in [low, high] and all x that meet the bounds and the linear rows."""

    def __init__(self, program: Program, low: Floats, high: Floats) -> None:
        self.program = program
        self.boxes = [spans_of(program.x_low, program.x_high), spans_of(low, high)]
        self.nonlinear_rows = depends(program.rows, program.continuous, 2)
        self.fuzzy_rows = depends(program.rows, program.p)

    @cached_property
    def linear(self) -> bool:
        """Whether fixing the integers leaves a linear program."""
        program = self.program
        if self.nonlinear_rows.any() or depends(program.objective, program.continuous, 2).any():
            return False
        return not self.kinked(~program.integer, np.zeros(program.p.numel(), dtype=bool)).any()

    def _facts(self, tape: Tape, usable: Flags) -> dict[int, Span]:
        limits = self.program.row_low[usable].tolist(), self.program.row_high[usable].tolist()
        return implied(tape, list(zip(tape.results[0], *limits, strict=True)))

    def _enclosed(self, results: list[ca.SX], usable: Flags) -> tuple[Tape, list[Span]]:
        tape = Tape([self.program.x, self.program.p], [pick(self.program.rows, usable), *results])
        return tape, enclose(tape, self.boxes, self._facts(tape, usable))

    def ranges(self, vector: ca.SX, assume: Flags | None = None) -> Floats:
        """(low, high) of each expression, wherever the assumed rows (by default, all) hold. NaN if not known."""
        tape, spans = self._enclosed([vector], np.ones_like(self.fuzzy_rows) if assume is None else assume)
        return np.array([spans[node] for node in tape.results[1]]).reshape(-1, 2)

    def slopes(self, vector: ca.SX, symbols: ca.SX, assume_rows: bool = True) -> Slopes:
        usable = ~self.nonlinear_rows & assume_rows
        derivatives = Derivatives(self.program, vector, symbols, pick(self.program.rows, usable))
        return derivatives.slopes(self.boxes, self._facts(derivatives.tape, usable), self.program.has_kinks)

    @cached_property
    def objective_slopes(self) -> Floats:
        """The sign of ∂objective/∂p for each parameter."""
        return self.slopes(self.program.objective, self.program.p).dense(0, self.program.p.numel())

    def bends_upwards(self, *directions: Floats) -> bool:
        """Whether the objective's eighth derivative is never negative along any line whose slopes have these signs."""
        tape, spans = self._enclosed([self.program.objective], np.ones_like(self.fuzzy_rows))
        lines = (spans_of(signs, signs) for signs in directions)
        return not any(highest_derivative(tape, spans, tape.results[1][0], slopes) & MINUS for slopes in lines)

    @cached_property
    def row_slopes(self) -> Slopes:
        """The signs of ∂rows/∂p, for all x within their bounds."""
        return self.slopes(self.program.rows, self.program.p, assume_rows=False)

    @cached_property
    def tightening(self) -> Floats:
        """For each parameter, the way to move it that never enlarges the feasible set; NaN if there is none.

        The linear rows go on holding on the way back, so the slopes of the others may assume them.
        """
        program, plain = self.program, self.row_slopes
        rows, columns, signs = plain.rows, plain.columns, plain.signs
        if np.isnan(signs[bent := self.nonlinear_rows[rows]]).any():
            guarded = self.slopes(pick(program.rows, self.nonlinear_rows), program.p)
            rows = np.append(rows[~bent], np.flatnonzero(self.nonlinear_rows)[guarded.rows])
            columns, signs = np.append(columns[~bent], guarded.columns), np.append(signs[~bent], guarded.signs)
        above, below = np.isfinite(program.row_high)[rows], np.isfinite(program.row_low)[rows]
        both = np.append(columns[above], columns[below]), np.append(signs[above], -signs[below])
        return agreed(*both, program.p.numel())

    @cached_property
    def _convexity(self) -> tuple[bool, bool]:
        return (True, bool(self.program.integer.all())) if self.linear else self.convexity(~self.program.integer)

    @property
    def convex(self) -> bool:
        """Whether, with the integers fixed, every local optimum is global."""
        return self._convexity[0]

    @property
    def unique(self) -> bool:
        """Whether, with the integers fixed, there is only one optimum."""
        return bool(self._convexity[1])

    def convexity(self, varying: Flags, with_p: Flags | bool = False) -> tuple[bool, bool]:
        """Whether the program is (convex, strictly convex) in some variables, and in the parameters `with_p` too."""
        program = self.program
        with_p = np.broadcast_to(with_p, program.p.numel())
        symbols = column([pick(program.x, varying), pick(program.p, with_p)])
        bent = depends(program.rows, symbols, 2)
        rough = self.kinked(varying, with_p)
        bent |= rough[1:]
        if (bent & np.isfinite(program.row_low) & np.isfinite(program.row_high)).any():
            return False, False
        signs = np.where(np.isfinite(program.row_high[bent]), 1, -1).tolist()
        functions = column([program.objective, pick(program.rows, bent)])
        least = np.nan if rough[0] else self._least_eigenvalue(program.objective, symbols, ~bent)
        if least >= 0 and not signs:
            return True, least > 0
        tape, spans = self._enclosed([functions], ~bent)
        curves = curvatures(tape, spans, [varying.tolist(), with_p.tolist()])
        shown = [
            curves[node] & (CONVEX if sign > 0 else CONCAVE)
            for node, sign in zip(tape.results[1], [1, *signs], strict=True)
        ]
        unshown = [i for i in range(1, len(shown)) if not shown[i]]
        convex = bool(least >= 0 or shown[0]) and len(unshown) <= _MOST_HESSIANS * (not rough[1:].any())
        convex = convex and all(
            self._least_eigenvalue(signs[i - 1] * functions[i], symbols, ~bent) >= 0 for i in unshown
        )
        return convex, convex and least > 0

    def kinked(self, varying: Flags, with_p: Flags) -> Flags:
        """Whether the objective, and each row, has a kink or a jump in what varies. A Hessian cannot see those."""
        program = self.program
        if not program.has_kinks:
            return np.zeros(1 + len(program.row_low), dtype=bool)
        tape, kinked = Tape([program.x, program.p], [column([program.objective, program.rows])]), list[bool]()
        for (op, a, b), moves in zip(tape.nodes, tape.tainted([varying.tolist(), with_p.tolist()]), strict=True):
            kinked.append(moves and op not in LEAVES and (op in _KINKS or kinked[a] or (b >= 0 and kinked[b])))
        return np.array(kinked)[tape.results[0]]

    def _least_eigenvalue(self, function: ca.SX, symbols: ca.SX, usable: Flags) -> float:
        if too_large(function, symbols, [self.program.x, self.program.p], MOST_ENCLOSED) is not None:
            return np.nan
        hessian, _ = ca.hessian(function, symbols)
        tape, spans = self._enclosed([function, hessian], usable)
        if np.isnan(spans[tape.results[1][0]][0]):
            return np.nan
        ends = np.array([spans[node] for node in tape.results[2]]).reshape(-1, 2)
        return least_eigenvalue(symbols.numel(), *entries(hessian), ends)


def agreed(columns: Ints, signs: Floats, size: int) -> Floats:
    """For each column, the sign that all its entries share (0 agrees with any), or NaN."""
    up, down = np.zeros(size, dtype=bool), np.zeros(size, dtype=bool)
    up[columns[~(signs <= 0)]] = True
    down[columns[~(signs >= 0)]] = True
    return np.where(up & down, np.nan, 1.0 * up - down)
