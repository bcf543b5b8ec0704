"""A Program, for given parameter values, written out as a SCIP model."""

import heapq
import math
import operator
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np
import pyscipopt as scip
from pyscipopt.scip import buildGenExprObj

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import ModelError
from fuzzyopt.program.intervals import enclose, implied
from fuzzyopt.program.program import Program
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.structure import spans_of
from fuzzyopt.program.tape import POWERS, Tape
from fuzzyopt.tolerances import FEASIBLE, HUGE

_LARGEST_TREE = 60  # SCIP receives trees, so a larger shared term gets a variable of its own
_LEAST = 1e-4  # for the coefficient of an integer
_BIG_M = 1e4  # times the other coefficients of its row, or the usual cost
_ARITHMETIC: dict[int, Callable[[Any, Any], Any]] = {
    ca.OP_ADD: operator.add,
    ca.OP_SUB: operator.sub,
    ca.OP_MUL: operator.mul,
}
_NONLINEAR: dict[int, Callable[[Any, Any], Any]] = {
    ca.OP_MUL: operator.mul,
    ca.OP_IF_ELSE_ZERO: operator.mul,  # its condition is a binary, once kinks are lifted
    ca.OP_AND: operator.mul,
    ca.OP_DIV: operator.truediv,
    ca.OP_NOT: lambda a, _: 1 - a,
    ca.OP_INV: lambda a, _: a**-1,
    ca.OP_SQ: lambda a, _: a**2,
    ca.OP_SQRT: lambda a, _: scip.sqrt(a),
    ca.OP_EXP: lambda a, _: scip.exp(a),
    ca.OP_LOG: lambda a, _: scip.log(a),
    ca.OP_SIN: lambda a, _: scip.sin(a),
    ca.OP_COS: lambda a, _: scip.cos(a),
    ca.OP_TAN: lambda a, _: scip.sin(a) / scip.cos(a),
    ca.OP_SINH: lambda a, _: (scip.exp(a) - scip.exp(-a)) / 2,
    ca.OP_COSH: lambda a, _: (scip.exp(a) + scip.exp(-a)) / 2,
    ca.OP_TANH: lambda a, _: 1 - 2 / (scip.exp(2 * a) + 1),
    ca.OP_FABS: lambda a, _: abs(a),
    ca.OP_FMAX: lambda a, b: (a + b + abs(a - b)) / 2,
    ca.OP_FMIN: lambda a, b: (a + b - abs(a - b)) / 2,
}
_NONLINEAR[ca.OP_POW] = _NONLINEAR[ca.OP_CONSTPOW] = lambda a, b: (
    a**b if type(b) is float else scip.exp(b * (float(np.log(a)) if type(a) is float else scip.log(a)))
)


class Unsupported(ModelError):
    """The program holds a function that SCIP does not have."""


class Undefined(Exception):
    """A part of the program has no value at these parameter values."""


class ScipModel:
    """Sums are flattened only where they are used, so that a long one takes linear time."""

    def __init__(self, program: Program, tape: Tape, p: Floats, lenient: bool = False) -> None:
        """A `lenient` model has its penalties cut down. Its bound holds too, and is exact where none is paid."""
        self.model = model = scip.Model()
        model.hideOutput()
        self._binary = program.integer & (program.x_low == 0) & (program.x_high == 1)
        self.variables = [
            model.addVar(vtype="B" if binary else "I" if whole else "C", lb=_end(low), ub=_end(high))
            for low, high, whole, binary in zip(
                program.x_low, program.x_high, program.integer, self._binary, strict=True
            )
        ]
        self._nodes, self._whole = tape.nodes, program.integer
        self.helpers: list[tuple[Any, Any]] = []
        """Each variable that was added, with the expression that it stands for."""
        self._constant: dict[int, float] = {}
        self._sums: dict[int, list[tuple[int, float]]] = {}
        self._terms: dict[int, Any] = {}
        self._size: dict[int, int] = {}  # 0 for a plain variable
        for i, (op, a, b) in enumerate(tape.nodes):
            self._add(i, op, a, b, p)
        for row, low, high in zip(tape.results[1], program.row_low, program.row_high, strict=True):
            constants: list[float] = []
            self._require(constants, self._flatten(row, constants)[1], low, high)
        self.constant, terms = self._flatten(tape.results[0][0])
        self.unit = cost_unit(np.array(list(terms.values())))
        """SCIP's objective is the program's, less the constant and in this unit."""
        for node, weight in terms.items() if lenient else ():
            op, _, k = tape.nodes[node]
            best = (program.x_low if weight > 0 else program.x_high)[k] if op == ca.OP_INPUT else np.inf
            if abs(weight) > _BIG_M * self.unit and abs(best) < HUGE:
                terms[node] = math.copysign(_BIG_M * self.unit, weight)
                self.constant += (weight - terms[node]) * best
        self._objective = self._linearised({node: weight / self.unit for node, weight in terms.items()})
        model.setObjective(self._objective)

    def suggest(self, x: Floats) -> float:
        """Give SCIP a point to start from. Returns its objective without the constant."""
        guess = self.model.createSol()
        for variable, value in zip(self.variables, x, strict=True):
            guess[variable] = value
        try:
            for helper, term in self.helpers:
                guess[helper] = guess[term]
            value = float(guess[self._objective]) * self.unit
        except (ArithmeticError, ValueError, TypeError):  # it lies on the edge of a function's domain
            return np.nan
        self.model.addSol(guess)
        return value

    def _require(self, constants: list[float], terms: dict[int, float], low: float, high: float) -> None:
        """Add a row. A big-M becomes an indicator, since a binary within tolerance of 0 would else let much through."""
        if not terms:
            if not low - FEASIBLE <= math.fsum(constants) <= high + FEASIBLE:
                raise Undefined
            return
        binaries = [n for n in terms if self._nodes[n][0] == ca.OP_INPUT and self._binary[self._nodes[n][2]]]
        others = max((abs(terms[node]) for node in terms.keys() - binaries), default=np.inf)
        one_sided, gives = (low == -np.inf) != (high == np.inf), []
        for node in (node for node in binaries if one_sided and abs(terms[node]) > _BIG_M * others):
            weight, sign = terms.pop(node), 1 if high < np.inf else -1
            strict_at = sign * weight > 0
            give = self.model.addVar(ub=_end(abs(weight)))
            self.helpers.append((give, abs(weight) * (1 - self._terms[node] if strict_at else self._terms[node])))
            self.model.addConsIndicator(give <= 0, self._terms[node], activeone=strict_at)
            constants.append(weight * strict_at)
            gives.append(-sign * give)
        # Large integers keep their unit of 1, and SCIP takes a coefficient below 1e-9 for 0.
        whole = [abs(terms[n]) for n in terms if self._nodes[n][0] == ca.OP_INPUT and self._whole[self._nodes[n][2]]]
        lift = min(max(_LEAST / min(whole, default=1.0), 1.0), 1 / FEASIBLE)
        body = lift * sum(gives, self._sum(0.0, terms))
        # An exact sum, since the M of M·(1 − y) cancels.
        if (ends := [_end(-lift * math.fsum([*constants, -limit])) for limit in (low, high)]) != [None, None]:
            self.model.addCons(scip.ExprCons(body, *ends))

    def keep_off_poles(self, program: Program, tape: Tape, p: Floats, margin: float) -> None:
        """Hold each divisor that the rows let reach 0, but not pass it, a little way from there.

        SCIP meets a row only to a tolerance, and just beyond a pole a cost can look very good.
        """
        divisors = {b if op == ca.OP_DIV else a for op, a, b in tape.nodes if op in (ca.OP_DIV, ca.OP_INV)}
        divisors |= {a for op, a, b in tape.nodes if op in POWERS and self._constant.get(b, 0.0) < 0}
        if not (divisors := divisors - self._constant.keys()):
            return
        facts = implied(tape, list(zip(tape.results[1], program.row_low, program.row_high, strict=True)))
        spans = enclose(tape, [spans_of(program.x_low, program.x_high), spans_of(p, p)], facts)
        for node in sorted(divisors):
            (low, high), (constant, terms) = spans[node], self._flatten(node)
            size = max(1.0, abs(constant), *map(abs, terms.values()))
            # Rounding can leave a range that reaches 0 just short of it.
            if terms and (0 <= low <= 1e-12 * size or 0 >= high >= -1e-12 * size):
                self.model.addCons((1 if low >= 0 else -1) * self._sum(constant, terms) >= margin * size)

    def _add(self, i: int, op: int, a: Any, b: int, p: Floats) -> None:
        constant = self._constant
        if op == ca.OP_CONST or (op == ca.OP_INPUT and a == 1):
            constant[i] = float(a if op == ca.OP_CONST else p[b])
            return
        if op == ca.OP_INPUT:
            self._terms[i], self._size[i] = self.variables[b], 0
            return
        left, right = constant.get(a), constant.get(b)
        if left is not None and (b < 0 or right is not None):
            fold = _ARITHMETIC.get(op)
            constant[i] = (
                fold(left, right) if fold else float(ca.DM.unary(op, left) if b < 0 else ca.DM.binary(op, left, right))
            )
            return
        if op in (ca.OP_ADD, ca.OP_SUB):
            self._sums[i] = [(a, 1.0), (b, 1.0 if op == ca.OP_ADD else -1.0)]
        elif op in (ca.OP_NEG, ca.OP_TWICE):
            self._sums[i] = [(a, -1.0 if op == ca.OP_NEG else 2.0)]
        elif op in (ca.OP_MUL, ca.OP_IF_ELSE_ZERO) and left is not None:
            self._sums[i] = [(b, left)] if left else []
        elif op in (ca.OP_MUL, ca.OP_IF_ELSE_ZERO, ca.OP_DIV) and right is not None:
            self._sums[i] = [(a, right if op != ca.OP_DIV else 1 / right if right else np.nan)]
        elif op in _NONLINEAR:
            (first, size), (second, more) = self._operand(a), self._operand(b) if b >= 0 else (None, 0)
            term, size = _NONLINEAR[op](first, second), size + more + 1
            if size > _LARGEST_TREE and type(term) is not float:
                helper = self._helper(term)
                self.model.addCons(term - helper == 0)
                term, size = helper, 0
            self._terms[i], self._size[i] = term, size
        else:
            name = next(name for name in dir(ca) if name.startswith("OP_") and getattr(ca, name) == op)
            raise Unsupported(
                f"SCIP, which solves models with many integers, has no function '{name[3:].lower()}'. "
                "Write the model with arithmetic, powers, exp, log, sin, cos and abs."
            )

    def _helper(self, term: Any) -> Any:
        self.helpers.append((self.model.addVar(lb=None), term))
        return self.helpers[-1][0]

    def _flatten(self, root: int, constants: list[float] | None = None) -> tuple[float, dict[int, float]]:
        """A node as a constant plus multiples of variables and nonlinear terms. `constants` gets its parts."""
        constants = [] if constants is None else constants
        weights, waiting, terms = {root: 1.0}, [-root], {}
        while waiting:
            node = -heapq.heappop(waiting)
            weight = weights.pop(node)
            if node in self._constant:
                constants.append(weight * self._constant[node])
            elif node not in self._sums:
                terms[node] = weight
            else:
                for child, factor in self._sums[node]:
                    if child not in weights:
                        heapq.heappush(waiting, -child)
                    weights[child] = weights.get(child, 0.0) + weight * factor
        if not np.isfinite(sum(constants) + sum(terms.values())):
            raise Undefined
        return math.fsum(constants), {node: weight for node, weight in terms.items() if weight}

    def _sum(self, constant: float, terms: dict[int, float]) -> Any:
        linear = [weight * self._terms[node] for node, weight in terms.items() if not self._size[node]]
        parts = [weight * self._terms[node] for node, weight in terms.items() if self._size[node]]
        parts.append(scip.quicksum(linear) + constant if linear else constant)
        while len(parts) > 1:  # in pairs, since each addition copies its operands
            parts = [sum(parts[k + 1 : k + 2], parts[k]) for k in range(0, len(parts), 2)]
        return parts[0]

    def _expression(self, node: int) -> tuple[Any, int]:
        constant, terms = self._flatten(node)
        return self._sum(constant, terms), sum(self._size[term] for term in terms)

    def _operand(self, node: int) -> tuple[Any, int]:
        expression, size = self._expression(node)
        return expression if type(expression) is float else buildGenExprObj(expression), size

    def _linearised(self, terms: dict[int, float]) -> Any:
        """SCIP's objective is linear, so each separable part gets an epigraph variable, of a size near 1.

        Terms that share a variable stay together, since only their sum may be convex.
        """
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        bent = [node for node in terms if self._size[node] or self._nodes[node][0] != ca.OP_INPUT]
        total = scip.Expr() + self._sum(0.0, {node: terms[node] for node in sorted(terms.keys() - bent)})
        links, seen = [], set(bent)
        for i in range(max(bent, default=-1), -1, -1):
            op, a, b = self._nodes[i]
            if i in seen and op != ca.OP_INPUT:
                seen.update(operands := [node for node in (a, b) if node >= 0 and node not in self._constant])
                links += [(i, node) for node in operands]
        ends = np.array(links, dtype=int).reshape(-1, 2).T
        labels = connected_components(coo_array((np.ones(len(links)), tuple(ends)), (len(self._nodes),) * 2))[1]
        groups: dict[int, dict[int, float]] = {}
        for node in bent:
            groups.setdefault(labels[node], {})[node] = terms[node]
        for group in groups.values():
            weight = cost_unit(np.array(list(group.values())))
            part = self._sum(0.0, {node: value / weight for node, value in group.items()})
            helper = self._helper(part)
            self.model.addCons(part - helper <= 0)
            total += weight * helper
        return total


def _end(limit: float) -> float | None:
    return float(limit) if abs(limit) < HUGE else None
