"""A Program, for given parameter values, written out as a SCIP model."""

import heapq
import math
import operator
from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
import pyscipopt as scip
from pyscipopt.scip import buildGenExprObj

from fuzzyopt.arrays import Floats
from fuzzyopt.errors import ModelError
from fuzzyopt.program.intervals import AID, Span, enclose, implied
from fuzzyopt.program.program import Program
from fuzzyopt.program.scaling import cost_unit
from fuzzyopt.program.structure import spans_of
from fuzzyopt.program.tape import LEAVES, POWERS, Tape
from fuzzyopt.solvers.backends.scip_range import EXPONENTIAL, beyond_range
from fuzzyopt.tolerances import FEASIBLE, HUGE

_LARGEST_TREE = 60  # SCIP receives trees, so a larger shared term gets a variable of its own
_LEAST = 1e-4  # for the coefficient of an integer
_ON_POLE = 1e-12  # rounding can leave a range that reaches 0 this far short of it, for the size of its terms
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
    a**b if type(b) is float else scip.exp(b * (math.log(a) if type(a) is float else scip.log(a)))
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
        self._program, self._tape, self._p = program, tape, p
        self.helpers: list[tuple[Any, Any]] = []
        """Each variable that was added, with the expression that it stands for."""
        self._constant: dict[int, float] = {}
        self._sums: dict[int, list[tuple[int, float]]] = {}
        self._offsets: dict[int, float] = {}  # what some sums add to their terms
        self._terms: dict[int, Any] = {}
        self._size: dict[int, int] = {}  # 0 for a plain variable
        unseen = _aids_alone(tape)
        for i, (op, a, b) in enumerate(tape.nodes):
            if i in unseen:
                self._constant[i] = 0.0
            else:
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

    @cached_property
    def _spans(self) -> list[Span]:
        program, tape = self._program, self._tape
        facts = implied(tape, list(zip(tape.results[1], program.row_low, program.row_high, strict=True)))
        return enclose(tape, [spans_of(program.x_low, program.x_high), spans_of(self._p, self._p)], facts)

    def stands(self, status: str) -> bool:
        """Whether SCIP's status, and its bound, can be true of the program. See `scip_range.py`."""
        root, bent = self._tape.results[0][0], [i for i in self._terms if self._size[i]]
        if status == "unbounded":
            return not (self._spans[root][0] > -np.inf or any(beyond_range(self._tape, self._spans, bent).values()))
        if status == "infeasible":
            return not (bent and beyond_range(self._tape, self._spans, bent))
        if not (bent := [i for i in bent if self._nodes[i][0] in EXPONENTIAL]):
            return True
        costs = {node for node, weight in self._flatten(root)[1].items() if weight > 0 and self._spans[node][0] >= 0}
        return not any(beyond_range(self._tape, self._spans, set(bent) - costs).values())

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
        binaries = self._binaries(terms)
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
        for node in sorted(divisors):
            (low, high), (constant, terms) = self._spans[node], self._flatten(node)
            size = max(1.0, abs(constant), *map(abs, terms.values()))
            if terms and (0 <= low <= _ON_POLE * size or 0 >= high >= -_ON_POLE * size):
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
        elif op in POWERS and left is not None and (line := self._switched(left, b)):
            self._offsets[i], self._sums[i] = line[0], [line[1]]
        elif op in POWERS and right is None and not self._has_logarithm(a):
            raise Unsupported(
                "SCIP, which solves models with many integers, needs a base above 0 in a power whose exponent is a "
                "variable, unless that is one binary. Keep the base above 0."
            )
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

    def _binaries(self, terms: dict[int, float]) -> list[int]:
        return [n for n in terms if self._nodes[n][0] == ca.OP_INPUT and self._binary[self._nodes[n][2]]]

    def _switched(self, base: float, exponent: int) -> tuple[float, tuple[int, float]] | None:
        """A power whose exponent follows one binary has two values, so it is a straight line, even for a base of 0."""
        constant, terms = self._flatten(exponent)
        if len(terms) != 1 or not (binaries := self._binaries(terms)):
            return None
        off, on = (float(ca.DM(base) ** (constant + step)) for step in (0, terms[binaries[0]]))
        return (off, (binaries[0], on - off)) if math.isfinite(on - off) else None

    def _has_logarithm(self, node: int) -> bool:
        """A continuous base may reach 0, since SCIP can come as near to that as matters."""
        if node in self._constant or self._spans[node][0] != 0:
            return self._constant.get(node, self._spans[node][0]) > 0
        inputs = (self._nodes[i] for i in self._tape.ancestors([node]) if self._nodes[i][:2] == (ca.OP_INPUT, 0))
        return not any(self._whole[k] for _, _, k in inputs)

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
                constants += [weight * self._offsets[node]] if node in self._offsets else []
                for child, factor in self._sums[node]:
                    if child not in weights:
                        heapq.heappush(waiting, -child)
                    weights[child] = weights.get(child, 0.0) + weight * factor
        if not np.isfinite(sum(constants) + sum(terms.values())):
            infinite = {self._nodes[i][0] for i, value in self._constant.items() if math.isinf(value)}
            raise OverflowError if infinite & EXPONENTIAL else Undefined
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


def _aids_alone(tape: Tape) -> set[int]:
    """The aids to floating point, and the nodes that serve nothing else."""
    if not any(node[0] == AID for node in tape.nodes):
        return set()
    needed = {node for result in tape.results for node in result}
    for i in range(len(tape.nodes) - 1, -1, -1):
        op, a, b = tape.nodes[i]
        if op == AID:
            needed.discard(i)
        elif i in needed and op not in LEAVES:
            needed.update((a, b))
    return set(range(len(tape.nodes))) - needed


def _end(limit: float) -> float | None:
    return float(limit) if abs(limit) < HUGE else None
