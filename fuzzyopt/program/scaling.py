"""A program in units of its own, in which variables, parameters, rows, costs and sub-expressions are all near 1.

    x = unit·x′,   p = unit·p′,   row = unit·row′,   objective = unit·objective′ + constant

Units are powers of two, so nothing is rounded on the way in or out. A row takes the size of its middling continuous
term, and the objective that of its smallest, so that neither a big-M nor a penalty drowns the rest.
"""

import heapq
from dataclasses import dataclass, replace
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.collector import uncollected
from fuzzyopt.program.magnitudes import COMPARISONS, DEGREES, INTEGER, SUMS, Magnitudes
from fuzzyopt.program.program import Program, column
from fuzzyopt.program.tape import POWERS, Tape, symbolic

_STEP = 4  # bits. With coarse units most neighbouring terms share one, and need no factor between them.
_WIDEST_ROW, _WIDEST_OBJECTIVE = 20, 48  # bits by which the largest term may stand above the unit
_LARGEST_UNIT = 960  # bits, so that a factor between two units is still a double


@dataclass(frozen=True, eq=False)
class Units:
    """What 1 in the scaled program is in the user's terms."""

    x: Floats
    p: Floats
    rows: Floats
    outputs: Floats
    offsets: Floats  # what is added to each output
    objective: float = 1.0
    constant: float = 0.0  # of the objective as it is minimised

    @classmethod
    def of(cls, program: Program) -> "Units":
        """Those of a program that is not scaled."""
        x, p, rows, outputs = (np.ones(part.numel()) for part in (program.x, program.p, program.rows, program.outputs))
        return cls(x, p, rows, outputs, 0 * outputs)

    def cost(self, scaled: Any) -> Any:
        """The user's objective, as it is minimised."""
        return self.objective * scaled + self.constant


def cost_unit(weights: Floats) -> float:
    """What a solver's costs are divided by: their median, but so that the small ones stay above its tolerance."""
    sizes = np.sort(np.abs(weights[weights != 0]))
    return float(max(min(sizes[(len(sizes) - 1) // 2], 1e3 * sizes[0]), 1e-13 * sizes[-1])) if len(sizes) else 1.0


def _rounded(bits: Any) -> Any:
    return _STEP * np.round(np.clip(bits, -400, 400) / _STEP)


def _times(value: Any, bits: float) -> Any:
    return value * 2.0 ** min(max(bits, -1000), 1000) if bits else value


def split_constant(tape: Tape, root: int) -> tuple[dict[int, float], float]:
    """A sum as weights by node, and its constant. In f + M·(1 − y) the M is no constant, since it cancels."""
    weights, waiting, terms, constant = {root: 1.0}, [-root], dict[int, float](), 0.0
    while waiting:
        i = -heapq.heappop(waiting)
        (op, a, b), weight, parts = tape.nodes[i], weights[i], []
        alone = not terms and all(tape.nodes[-other][0] == ca.OP_CONST for other in waiting)
        if op == ca.OP_CONST:
            constant += weight * a
        elif op in (ca.OP_ADD, ca.OP_SUB):
            parts = [(a, weight), (b, weight if op == ca.OP_ADD else -weight)]
        elif op == ca.OP_NEG or (op == ca.OP_TWICE and alone):
            parts = [(a, -weight if op == ca.OP_NEG else 2 * weight)]
        elif op in (ca.OP_MUL, ca.OP_DIV) and alone and tape.nodes[b][0] == ca.OP_CONST:
            parts = [(a, weight * tape.nodes[b][1] ** (1 if op == ca.OP_MUL else -1))]
        elif op == ca.OP_MUL and alone and tape.nodes[a][0] == ca.OP_CONST:
            parts = [(b, weight * tape.nodes[a][1])]
        else:
            terms[i] = weight
        for node, part in parts:
            if node not in weights:
                heapq.heappush(waiting, -node)
            weights[node] = weights.get(node, 0.0) + part
    return terms, constant


def _normalised(sizes: Magnitudes, bits: list[float], inputs: list[list[Any]], roots: list[int]) -> dict[int, Any]:
    """Each node that the roots need, as (expression, e): its value is the expression times 2^e."""
    nodes, done = sizes.tape.nodes, dict[int, Any]()
    for i in sorted(sizes.tape.ancestors(roots)):
        op, a, b = nodes[i]
        if op == ca.OP_INPUT:
            done[i] = inputs[a][b]
            continue
        if op == ca.OP_CONST:
            e = _STEP * round(bits[i] / _STEP)
            done[i] = _times(a, -e), e
            continue
        (left, e), (right, f) = done[a], done[b] if b >= 0 else (None, 0)
        if op in SUMS or op in COMPARISONS:
            top = round(f if nodes[a][:2] == (ca.OP_CONST, 0) else e if nodes[b][:2] == (ca.OP_CONST, 0) else max(e, f))
            done[i] = symbolic(op, _times(left, e - top), _times(right, f - top)), top if op in SUMS else 0
        elif op in DEGREES:
            done[i] = symbolic(op, left, None), e * DEGREES[op]
        elif op in (ca.OP_MUL, ca.OP_DIV, ca.OP_IF_ELSE_ZERO):
            done[i] = symbolic(op, left, right), e + f if op == ca.OP_MUL else e - f if op == ca.OP_DIV else f
        elif op in POWERS and nodes[b][0] == ca.OP_CONST and sizes.factors(i):
            done[i] = symbolic(op, left, nodes[b][1]), e * nodes[b][1]
        elif op == ca.OP_LOG:
            done[i] = ca.log(left) + e * np.log(2), 0
        else:
            own = _STEP * round(min(max(bits[i], -_LARGEST_UNIT), _LARGEST_UNIT) / _STEP)
            done[i] = _times(symbolic(op, _times(left, e), None if b < 0 else _times(right, f)), -own), own
    return done


@uncollected()
def scale(program: Program, sizes: Magnitudes, variables: Floats) -> tuple[Program, Units]:
    """`variables` has the base-2 logarithm of each variable's size. Integers keep their unit of 1."""
    tape, kind, bits = sizes.tape, sizes.kind, sizes.nodes(variables)
    (objective,), rows, outputs, guards = tape.results
    e_x, e_p = np.where(program.integer, 0, _rounded(variables)), _rounded(sizes.parameters)
    inputs = [
        list(zip(ca.vertsplit(symbols), e.tolist(), strict=True)) if len(e) else []
        for symbols, e in ((program.x, e_x), (program.p, e_p))
    ]
    terms, constant = split_constant(tape, objective)
    others = [node for k, node in enumerate(outputs) if k != program.objective_output]
    done = _normalised(sizes, bits, inputs, [*terms, *rows, *others, *guards])

    def spread(root: int, least: int) -> list[float]:
        return sorted(bits[node] + shift for node, shift in sizes.terms(root, least).items() if kind[node] >= least)

    def row_size(root: int) -> float:
        found = spread(root, kind[root]) if kind[root] else []
        return max(found[(len(found) - 1) // 2], found[-1] - _WIDEST_ROW) if found else bits[root]

    def row_unit(root: int, *limits: float) -> float:
        """A term such as 0.1ⁿ or Π(1 − 0.9·y) has no size of its own, so a row of those takes that of a small limit."""
        if not sizes.sizeless[root]:
            return row_size(root)
        size, parts = row_size(root), sizes.terms(root, INTEGER)
        data = [bits[node] + shift for node, shift in parts.items() if not kind[node]]
        data += [np.log2(abs(limit)) for limit in limits if 0 < abs(limit) < np.inf]
        sizeless = all(sizes.sizeless[node] for node in parts if kind[node])
        return min(size, max(data)) if data and sizeless else size

    costs = spread(objective, INTEGER) or [max((np.log2(abs(w) or 1) + bits[n] for n, w in terms.items()), default=0)]
    e_f = float(_rounded(max(costs[0], costs[-1] - _WIDEST_OBJECTIVE)))
    weights = ca.DM([_times(weight, done[node][1] - e_f) for node, weight in terms.items()])
    cost = column([ca.dot(weights, column(done[node][0] for node in terms)) if terms else 0])
    e_rows = _rounded(np.array([row_unit(*row) for row in zip(rows, program.row_low, program.row_high, strict=True)]))
    shown = [(program.sense * cost, e_f) if k == program.objective_output else done[n] for k, n in enumerate(outputs)]
    e_outputs = np.round([e for _, e in shown])
    offsets = program.sense * constant * (np.arange(len(outputs)) == program.objective_output)
    units = Units(2.0**e_x, 2.0**e_p, 2.0**e_rows, 2.0**e_outputs, offsets, 2.0**e_f, constant)
    return replace(
        program,
        objective=cost,
        rows=column(_times(done[root][0], done[root][1] - e) for root, e in zip(rows, e_rows.tolist(), strict=True)),
        outputs=column(_times(value, e - to) for (value, e), to in zip(shown, e_outputs.tolist(), strict=True)),
        guards=column(done[node][0] for node in guards),
        row_low=program.row_low / units.rows,
        row_high=program.row_high / units.rows,
        x_low=program.x_low / units.x,
        x_high=program.x_high / units.x,
        start=program.start / units.x,
    ), units
