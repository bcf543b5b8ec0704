"""The order of magnitude of every variable and sub-expression, from the program's own numbers.

Write u for the base-2 logarithm of a size. A product adds the u of its factors, and the terms of a sum are taken to
be of one size, which gives a sparse linear system in the u of the variables and of the sums (Curtis and Reid's
scaling, carried over to expressions). A change of units only shifts its solution. The fit is Huber's, so that one
penalty or loose limit is outvoted and not averaged in.
"""

import heapq
import math
from collections.abc import Callable, Container
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.intervals import Span, enclose
from fuzzyopt.program.program import Program
from fuzzyopt.program.tape import LEAVES, POWERS, Tape
from fuzzyopt.tolerances import HUGE

DATA, INTEGER, CONTINUOUS = 0, 1, 2
"""What a node depends on: parameters at most, integers too, or a continuous variable."""
SUMS = frozenset({ca.OP_ADD, ca.OP_SUB, ca.OP_FMIN, ca.OP_FMAX})
COMPARISONS = frozenset({ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE})
DEGREES = {ca.OP_NEG: 1, ca.OP_TWICE: 1, ca.OP_FABS: 1, ca.OP_SQ: 2, ca.OP_SQRT: 0.5, ca.OP_INV: -1}
"""Functions with f(s·a) = s^degree·f(a)."""
_WAVES = frozenset({ca.OP_EXP, ca.OP_SIN, ca.OP_COS, ca.OP_TAN, ca.OP_SINH, ca.OP_COSH, ca.OP_TANH, ca.OP_ATAN})

# Each kind of evidence counts only where those above it are silent. Costs may be penalties, a bound or a big-M may be
# loose, and the last resort is a size of 1.
_SOLUTION, _ROW, _COST, _LIMIT, _GUESS = 1e2, 1.0, 1e-2, 1e-4, 1e-9
_AGREEMENT, _PRECISION = 10.0, 46.0  # bits

_Form = tuple[dict[int, float], float]
"""Σ power·u(node) + constant, over variables and sums."""


def _bits(value: float) -> float:
    return math.log2(abs(value)) if 0 < abs(value) < math.inf else 0.0


class Magnitudes:
    def __init__(self, program: Program, low: Floats, high: Floats) -> None:
        self._program, self._low, self._high = program, low, high
        self.tape = Tape([program.x, program.p], [program.objective, program.rows, program.outputs, program.guards])
        self.parameters = np.array([_bits(size) for size in np.maximum(np.abs(low), np.abs(high)).tolist()])
        self.kind: list[int] = []
        self._variables: dict[int, int] = {}  # node -> position
        for i, (op, a, b) in enumerate(self.tape.nodes):
            if op == ca.OP_INPUT and a == 0:
                self._variables[i] = b
                self.kind.append(INTEGER if program.integer[b] else CONTINUOUS)
            else:
                self.kind.append(DATA if op in LEAVES else max(self.kind[a], self.kind[b] if b >= 0 else DATA))
        self._data = self.nodes(np.zeros(len(program.start)))
        self._equations: list[tuple[_Form, float]] = []
        self._gather()

    @cached_property
    def _centre(self) -> list[Span]:
        middle = ((self._low + self._high) / 2).tolist()
        return enclose(self.tape, [[(1.0, 1.0)] * len(self._program.start), list(zip(middle, middle, strict=True))])

    @cached_property
    def sizeless(self) -> list[bool]:
        """The nodes whose size is only a guess: what holds an exponential of a variable, or multiplies integers."""
        found: list[bool] = []
        for i, (op, a, b) in enumerate(self.tape.nodes):
            if op in LEAVES or not self.kind[i]:
                found.append(False)
            else:
                product = op in (ca.OP_MUL, ca.OP_DIV) and self.kind[a] == self.kind[b] == INTEGER
                grows = op in (ca.OP_EXP, *POWERS) and self.factors(i) is None
                found.append(product or grows or found[a] or (b >= 0 and found[b]))
        return found

    def factors(self, i: int) -> list[tuple[int, float]] | None:
        """A node as a product of powers of its operands, as far as size goes; None if it is no such thing."""
        op, a, b = self.tape.nodes[i]
        if op in DEGREES or op in (ca.OP_FLOOR, ca.OP_CEIL):
            return [(a, DEGREES.get(op, 1))]
        if op in (ca.OP_MUL, ca.OP_DIV):
            return [(a, 1), (b, 1 if op == ca.OP_MUL else -1)]
        if op in POWERS and self.kind[b] == DATA:
            constant = self.tape.nodes[b][0] == ca.OP_CONST
            power = self.tape.nodes[b][1] if constant else self._centre[b][0]
            # A high power, such as (1 + r)^30, has a base near 1, whose size says nothing.
            return [(a, power)] if abs(power) <= 6 and (constant or self.kind[a]) else None
        return [(b, 1)] if op == ca.OP_IF_ELSE_ZERO else None

    def nodes(self, variables: Floats) -> list[float]:
        """The u of every node, given that of the variables."""
        inputs, sizes = (variables.tolist(), self.parameters.tolist()), [0.0] * len(self.kind)
        for i, (op, a, b) in enumerate(self.tape.nodes):
            if op in LEAVES:
                sizes[i] = inputs[a][b] if op == ca.OP_INPUT else _bits(a)
            elif op in SUMS:
                sizes[i] = max(sizes[a], sizes[b])
            elif factors := self.factors(i):
                sizes[i] = sum(power * sizes[node] for node, power in factors)
            elif self.kind[i] == DATA and op in (ca.OP_EXP, *POWERS):
                sizes[i] = _bits(self._centre[i][0])
        return sizes

    def terms(self, root: int, least: int, whole: Container[int] = ()) -> dict[int, float]:
        """The terms of a sum, each with the u of its multiplier.

        A part of a kind below `least` stays one term, and so does an inner sum that is in `whole`.
        """
        nodes, kind, data = self.tape.nodes, self.kind, self._data
        shifts, waiting, terms = {root: 0.0}, [-root], {}
        while waiting:
            i = -heapq.heappop(waiting)
            (op, a, b), shift, parts = nodes[i], shifts[i], []
            if kind[i] >= least and op in SUMS and (i == root or i not in whole):
                parts = [(a, shift), (b, shift)]
            elif kind[i] >= least and op in (ca.OP_NEG, ca.OP_TWICE):
                parts = [(a, shift)]
            elif kind[i] >= least and op in (ca.OP_MUL, ca.OP_DIV) and kind[b] == DATA:
                parts = [(a, shift + (data[b] if op == ca.OP_MUL else -data[b]))]
            elif kind[i] >= least and op == ca.OP_MUL and kind[a] == DATA:
                parts = [(b, shift + data[a])]
            elif op != ca.OP_CONST or 0 < abs(a) < math.inf:
                terms[i] = shift
            for node, moved in parts:
                if node not in shifts:
                    heapq.heappush(waiting, -node)
                shifts[node] = max(shifts.get(node, moved), moved)
        return terms

    def drowning(self, variables: Floats) -> Floats:
        """For each row, the u of the largest term that is added to one too small to change it; else −inf."""
        sizes, nodes, worst = self.nodes(variables), self.tape.nodes, list[float]()
        for op, a, b in nodes:
            worst.append(-math.inf if op in LEAVES else max(worst[a], worst[b] if b >= 0 else -math.inf))
            if op in (ca.OP_ADD, ca.OP_SUB):
                small, large = sorted((a, b), key=sizes.__getitem__)
                if (
                    sizes[large] - sizes[small] > _PRECISION
                    and nodes[small][0] != ca.OP_CONST
                    and self.kind[large] != INTEGER
                ):
                    worst[-1] = max(worst[-1], sizes[large])
        return np.array([worst[root] for root in self.tape.results[1]])

    def _gather(self) -> None:
        program, nodes, kind = self._program, self.tape.nodes, self.kind
        forms: list[_Form] = []
        for i, (op, _, _) in enumerate(nodes):
            form: _Form = {}, self._data[i] if kind[i] == DATA else 0.0
            if kind[i] and (op in SUMS or op == ca.OP_INPUT):
                form = {i: 1.0}, 0.0
            elif kind[i]:
                for node, power in self.factors(i) or ():
                    form = _plus(form, forms[node], power)
            forms.append(form)
        sums: list[int] = []
        # A sum that is a factor has equations of its own. To open it in others too is quadratic in a recurrence.
        factors = {node for op, a, b in nodes if op == ca.OP_MUL and kind[a] and kind[b] for node in (a, b)}

        def agree(form: _Form, other: _Form, weight: float) -> None:
            self._equations.append((_plus(form, other, -1), weight))
            sums.extend(node for node in (*form[0], *other[0]) if node >= 0 and node not in self._variables)

        def alike(root: int, key: int, weight: float, limits: tuple[float, ...] = ()) -> None:
            """The terms of a sum agree with it. Its data stand against all its other terms together."""
            terms = self.terms(root, kind[root], factors if key >= 0 else ())
            count = sum(kind[node] != DATA for node in terms)
            for node, shift in terms.items():
                if kind[node] or key != -1:
                    say = count if kind[node] == DATA else 1 if kind[node] == kind[root] or key == -1 else _LIMIT
                    agree(forms[node], ({key: 1.0}, -shift), weight * say)
            for limit in {abs(limit) for limit in limits} - {0, math.inf}:
                agree(({}, _bits(limit)), ({key: 1.0}, 0.0), weight * count)

        (objective,), rows = self.tape.results[:2]
        limits = zip(program.row_low.tolist(), program.row_high.tolist(), strict=True)
        for k, (root, ends) in enumerate(zip([objective, *rows], [(), *limits], strict=True)):
            if kind[root]:
                alike(root, -1 - k, _ROW if k else _COST, ends)
        for i, (op, a, b) in enumerate(nodes):
            if kind[i] and op in COMPARISONS and not any(nodes[n][:2] == (ca.OP_CONST, 0) for n in (a, b)):
                agree(forms[a], forms[b], _ROW)
            elif kind[i] and op not in LEAVES and op not in SUMS and self.factors(i) is None:
                agree(forms[a], ({}, 0.0), _COST if op in _WAVES else _GUESS)
        done: set[int] = set()
        while sums:
            if (node := sums.pop()) not in done:
                done.add(node)
                alike(node, node, _ROW)

    def fit(self, solution: Floats | None = None) -> tuple[Floats, Floats]:
        """The u of each variable, and by how much the evidence on it disagrees. NaN in a `solution` says nothing."""
        from scipy import sparse

        program, count = self._program, len(self._program.start)
        if not count:
            return np.zeros(0), np.zeros(0)
        columns = dict(self._variables)
        spare = iter(range(count, count + 2 * len(self._equations) + len(self.kind)))
        cells = [
            (row, columns[node] if node in columns else columns.setdefault(node, next(spare)), power)
            for row, ((powers, _), _) in enumerate(self._equations)
            for node, power in powers.items()
        ]
        size, (rows, where, powers) = next(spare), np.array(cells).reshape(-1, 3).T
        matrix = sparse.csr_array((powers, (rows.astype(int), where.astype(int))), (len(self._equations), size))
        targets, weights = np.array([(-form[1], weight) for form, weight in self._equations]).reshape(-1, 2).T
        ends = np.abs([program.x_low, program.x_high])
        with np.errstate(divide="ignore", invalid="ignore"):
            most = np.log2(np.where((ends.max(axis=0) < HUGE) | (ends.max(axis=0) == 0), ends.max(axis=0), np.inf))
            least = np.log2(np.maximum(np.maximum(program.x_low, -program.x_high), 1.0 * program.integer))
            votes = [most, least, np.log2(np.abs(program.start)), np.full(count, np.nan)]
            votes[-1] = votes[-1] if solution is None else np.log2(np.abs(solution))
        own = sparse.eye_array(count, size, format="csr")
        matrix = sparse.vstack([matrix, own, own, own, own, sparse.eye_array(size)], format="csr")
        targets = np.concatenate([targets, *votes, np.zeros(size)])
        says = np.repeat([_LIMIT, _LIMIT / 100, _LIMIT / 100, _SOLUTION], count)
        weights = np.concatenate([weights, says, np.full(size, _GUESS)]) * np.isfinite(targets)
        # A variable may be far inside its bounds, but not outside them.
        barred = np.concatenate([np.zeros(len(self._equations)), np.repeat([1, -1, 0, 0], count), np.zeros(size)])
        targets[~np.isfinite(targets)] = 0
        u = _huber(matrix, targets, lambda miss: weights * np.where(miss * barred > 0, _SOLUTION / _LIMIT, 1))
        misses = np.abs(matrix @ u - targets) * (weights > _LIMIT / 10)
        doubt = (abs(matrix[:, :count]).sign() * misses[:, None]).max(axis=0).toarray().ravel()
        u = np.minimum(np.maximum(u[:count], least), np.where(np.isfinite(most), most, np.inf))
        return u, np.where(doubt > _AGREEMENT, doubt, 0)


def _plus(form: _Form, other: _Form, times: float) -> _Form:
    powers = dict(form[0])
    for node, power in other[0].items():
        powers[node] = powers.get(node, 0.0) + times * power
    return powers, form[1] + times * other[1]


def _huber(matrix: Any, targets: Floats, weights: Callable[[Floats], Floats]) -> Floats:
    """Iteratively reweighted least squares. A miss of up to two bits counts by its square, and a larger by its size."""
    from scipy.sparse.linalg import splu

    u, miss = np.full(matrix.shape[1], np.inf), np.zeros(len(targets))
    for _ in range(20):
        weighted = matrix.T * (weights(miss) / np.maximum(np.abs(miss), 2))
        normal = (weighted @ matrix).tocsc()
        last, u = u, splu(normal, diag_pivot_thresh=0).solve(np.atleast_1d(weighted @ targets))
        miss = matrix @ u - targets
        if np.abs(u - last).max() < 0.5:
            break
    return u
