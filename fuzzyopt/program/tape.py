"""A CasADi expression graph as a flat list of operations, for the passes that reason about its structure."""

from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca

from fuzzyopt.program.collector import uncollected

Node = tuple[int, Any, int]
"""(operation, a, b). Operands are earlier nodes, with b = −1 if there is one; an input is (argument, position),
and a constant holds its value in a."""

STEPS = frozenset({ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NE, ca.OP_FLOOR, ca.OP_CEIL, ca.OP_SIGN, ca.OP_NOT})
KINKS = STEPS | {ca.OP_FABS, ca.OP_FMIN, ca.OP_FMAX, ca.OP_IF_ELSE_ZERO}
LEAVES = frozenset({ca.OP_INPUT, ca.OP_CONST})
POWERS = (ca.OP_POW, ca.OP_CONSTPOW)
_SYMMETRIC = frozenset({ca.OP_ADD, ca.OP_MUL})


class Tape:
    """The nodes in order of evaluation, with equal sub-expressions merged, and the nodes of each result."""

    @uncollected()
    def __init__(self, arguments: Sequence[ca.SX], results: Sequence[ca.SX]) -> None:
        # With no register used twice, the operations fill them in turn, and none need be asked where it writes.
        function = ca.Function("tape", list(arguments), list(results), {"live_variables": False})
        self.results = [[0] * result.nnz() for result in results]
        index: dict[Node, int] = {}
        register: list[int] = []
        reads, writes = function.instruction_input, function.instruction_output
        for k, op in enumerate(map(function.instruction_id, range(function.n_instructions()))):
            if op == ca.OP_OUTPUT:
                result, position = writes(k)
                self.results[result][position] = register[reads(k)[0]]
                continue
            if op == ca.OP_CONST:
                node: Node = (op, function.instruction_constant(k), -1)
            elif op == ca.OP_INPUT:
                node = (op, *reads(k))
            elif len(operands := reads(k)) == 1:
                node = (op, register[operands[0]], -1)
            else:
                a, b = register[operands[0]], register[operands[1]]
                node = (op, b, a) if b < a and op in _SYMMETRIC else (op, a, b)
            register.append(index.setdefault(node, len(index)))
        self.nodes = list(index)

    def replay(self, arguments: Sequence[Sequence[Any]], apply: Callable[[int, int, Any, Any], Any]) -> list[Any]:
        """The value of each node, given values for the inputs and `apply(node, operation, a, b)` for the rest."""
        values: list[Any] = []
        for i, (op, a, b) in enumerate(self.nodes):
            if op in LEAVES:
                values.append(a if op == ca.OP_CONST else arguments[a][b])
            else:
                values.append(apply(i, op, values[a], None if b < 0 else values[b]))
        return values

    def ancestors(self, nodes: Sequence[int]) -> set[int]:
        """Some nodes, and all that they are computed from."""
        found = set(nodes)
        for i in range(len(self.nodes) - 1, -1, -1):
            op, a, b = self.nodes[i]
            if i in found and op not in LEAVES:
                found.update((a, b) if b >= 0 else (a,))
        return found

    def tainted(self, marks: Sequence[Sequence[bool]]) -> list[bool]:
        """Which nodes depend on a marked input."""
        found: list[bool] = []
        for op, a, b in self.nodes:
            if op in LEAVES:
                found.append(op == ca.OP_INPUT and bool(marks[a][b]))
            else:
                found.append(found[a] or (b >= 0 and found[b]))
        return found


def operations(arguments: Sequence[ca.SX], results: Sequence[ca.SX]) -> int:
    """The size of a graph, without the cost of a tape."""
    return int(ca.Function("counted", list(arguments), list(results)).n_instructions())


def any_kink(arguments: Sequence[ca.SX], results: Sequence[ca.SX]) -> bool:
    """Whether a graph has a kink or a step. A number put in for a variable may have taken them all away."""
    function = ca.Function("scanned", list(arguments), list(results))
    return not KINKS.isdisjoint(map(function.instruction_id, range(function.n_instructions())))


def any_kink_in(varying: ca.SX, held: ca.SX, results: ca.SX) -> bool:
    """Whether a kink or a step depends on the varying symbols."""
    rest, parts, _ = ca.extract_parametric(results, held) if held.numel() else (results, [], [])
    return any_kink([varying, held, *parts], [rest])


def symbolic(op: int, a: Any, b: Any) -> ca.SX:
    """One operation of a tape, applied to CasADi expressions or numbers."""
    return ca.SX.unary(op, a) if b is None else ca.SX.binary(op, a, b)
