"""A tape run by NumPy, one layer at a time, for all points at once.

A layer is the nodes that have one operation and one depth in the graph, such as the same term of every supplier. A
chain like a + b + c + … counts as one node, or else each sum would make the graph as deep as it is long. Only
operations that IEEE 754 rounds in one way go to NumPy, and in the tape's order, so the results are the interpreter's.
The one exception is whether the greater of 0 and −0 has a sign, which C leaves open too.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats, Ints
from fuzzyopt.program.collector import uncollected
from fuzzyopt.program.interpreted import Interpreted
from fuzzyopt.program.tape import LEAVES, Tape, symbolic

_CELLS = 3_000_000  # the values that are held at one time
_CHAINED = {ca.OP_ADD: np.add, ca.OP_SUB: np.subtract, ca.OP_FMAX: np.fmax}
_EXACT: dict[int, Callable[..., Any]] = _CHAINED | {
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_INV: np.reciprocal,
    ca.OP_SQ: np.square,
    ca.OP_FABS: np.abs,
    ca.OP_FMIN: np.fmin,
    ca.OP_LT: np.less,
    ca.OP_LE: np.less_equal,
    ca.OP_EQ: np.equal,
    ca.OP_NE: np.not_equal,
    ca.OP_AND: np.logical_and,
    ca.OP_OR: np.logical_or,
    ca.OP_NOT: np.logical_not,
    ca.OP_IF_ELSE_ZERO: lambda a, b, out: np.copyto(out, np.where(a, b, 0)),
}


class Vectorised:
    """The values of the nodes are the rows of one table, with a column for each point. A layer fills adjacent rows."""

    @uncollected()
    def __init__(self, tape: Tape) -> None:
        operands, depth = _operands(tape), [0] * len(tape.nodes)
        members: defaultdict[tuple[int, int, int], list[int]] = defaultdict(list)
        for i, (op, a, _) in enumerate(tape.nodes):
            if op in LEAVES:
                members[0, op, a if op == ca.OP_INPUT else 0].append(i)
            elif own := operands.get(i):
                depth[i] = 1 + max([depth[j] for j in own])
                members[depth[i], op, len(own)].append(i)
        self._inputs: list[tuple[slice, int, Ints]] = []
        self._constants = slice(0), np.zeros((0, 1))
        self.layers: list[tuple[slice, Callable[..., Any], list[Ints | slice]]] = []
        row, self._size = np.zeros(len(tape.nodes), dtype=int), 0
        for (_, op, number), nodes in sorted(members.items()):
            rows = slice(self._size, self._size + len(nodes))
            row[nodes], self._size = range(rows.start, rows.stop), rows.stop
            if op == ca.OP_INPUT:
                self._inputs.append((rows, number, np.array([tape.nodes[i][2] for i in nodes])))
            elif op == ca.OP_CONST:
                self._constants = rows, np.array([[tape.nodes[i][1]] for i in nodes])
            else:
                self.layers.append((rows, *_layer(op, row[np.array([operands[i] for i in nodes]).T])))
        self._results = [row[nodes] for nodes in tape.results]

    @np.errstate(all="ignore")
    def __call__(self, *arguments: Floats) -> list[Floats]:
        count = len(arguments[0])
        results = [np.empty((count, len(rows))) for rows in self._results]
        parts = -(-count * self._size // _CELLS) or 1
        for part in range(parts):
            some = slice(part * count // parts, (part + 1) * count // parts)
            width = some.stop - some.start
            table = np.empty((self._size, max(width, 2)))  # NumPy would add up a single column in another order
            table[self._constants[0]] = self._constants[1]
            for rows, number, positions in self._inputs:
                table[rows] = arguments[number][some].T[positions]
            for rows, apply, reads in self.layers:
                apply(*[table[read] for read in reads], out=table[rows])
            for result, read in zip(results, self._results, strict=True):
                result[some] = table[read, :width].T
        return results


def _operands(tape: Tape) -> dict[int, list[int]]:
    """Of each operation. A link of a chain that nothing else reads gives its operands to the next, and is left out."""
    found = {i: [a] if b < 0 else [a, b] for i, (op, a, b) in enumerate(tape.nodes) if op not in LEAVES}
    uses = Counter(chain.from_iterable([*found.values(), *tape.results]))
    for i, (op, a, b) in enumerate(tape.nodes):
        if op in _CHAINED:
            a_links, b_links = (len(found[j]) if tape.nodes[j][0] == op and uses[j] == 1 else 0 for j in (a, b))
            if op == ca.OP_ADD and b_links > a_links:
                a, b, a_links = b, a, b_links
            if a_links:
                found[i] = found.pop(a)
                found[i].append(b)
    return found


def _layer(op: int, reads: Ints) -> tuple[Callable[..., Any], list[Ints | slice]]:
    """A layer's function, and the rows of its arguments. `reads` has a row per operand and a column per node."""
    if len(reads) > 2:
        return partial(_CHAINED[op].reduce, axis=0, initial=None), [reads]
    return _EXACT.get(op) or _elementwise(op, *reads.shape), [_strided(rows) for rows in reads]


def _strided(rows: Ints) -> Ints | slice:
    """A slice where one serves, since it copies nothing. A single row is broadcast."""
    steps = np.diff(rows)
    if not steps.any():
        return slice(rows[0], rows[0] + 1)
    return slice(rows[0], rows[-1] + 1, steps[0]) if steps[0] > 0 and (steps == steps[0]).all() else rows


def _elementwise(op: int, arity: int, width: int) -> Callable[..., None]:
    """By CasADi's own routine, since NumPy's exp, say, may differ in the last bit."""
    symbols = [ca.SX.sym("operand", width) for _ in range(arity)]
    function = Interpreted(ca.Function("layer", symbols, [symbolic(op, symbols[0], symbols[1] if arity > 1 else None)]))

    def apply(*operands: Floats, out: Floats) -> None:
        out[:] = function(*(np.broadcast_to(each, out.shape).T for each in operands))[0].T

    return apply
