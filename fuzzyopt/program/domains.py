"""Keeps the domain of each root, logarithm and quotient that the user wrote.

CasADi simplifies as it builds: √(u)² becomes u, 0·log u becomes 0, and a comparison with NaN is merely false. A domain
that is lost in such a way becomes a row, or makes a named Expression NaN outside it. A linear domain becomes a row in
any case, so that a solver can stop at its edge. A pole counts only where integers can land on it: as a continuous
variable nears one, the limit is taken.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from pyomo.core import Expression

from fuzzyopt.arrays import Floats
from fuzzyopt.program.expressions import Domain, Translator
from fuzzyopt.program.intervals import enclose
from fuzzyopt.program.program import Program, column, depends
from fuzzyopt.program.structure import Structure, spans_of
from fuzzyopt.program.tape import LEAVES, POWERS, STEPS, Tape, symbolic

_SWALLOW_NAN = STEPS | {ca.OP_AND, ca.OP_FMIN, ca.OP_FMAX}
_KEEP_ZERO = {ca.OP_NEG, ca.OP_TWICE, ca.OP_SQ, ca.OP_SQRT, ca.OP_FABS, ca.OP_DIV}
_KEEP_WHOLE = {ca.OP_ADD, ca.OP_SUB, ca.OP_MUL, ca.OP_NEG, ca.OP_TWICE, ca.OP_SQ, ca.OP_FABS}
_ALIKE = {ca.OP_INV: ca.OP_DIV, **dict.fromkeys(POWERS, ca.OP_SQRT)}


class _Margin(NamedTuple):
    """What must not be negative for an operation to have a value."""

    body: ca.SX
    pole: bool


def keep_domains(
    program: Program, translator: Translator, outputs: list[str], low: Floats, high: Floats
) -> tuple[Program, list[str]]:
    """The program with more rows, and their names. `outputs` names its outputs, and [low, high] holds p."""
    loose = column(symbol for _, symbol in list(translator.variables.values())[len(program.start) :])
    margins = _margins(program, translator.domains, loose, low, high)
    if not margins:
        return program, []
    graph = _Graph(program, loose, {key: translator.domains[key] for key in margins})
    shown, position = ca.SX(program.outputs), {name: k for k, name in enumerate(outputs)}
    lost: dict[tuple[int, Any], tuple[str, ca.SX]] = {}
    linear: dict[tuple[int, Any], tuple[str, ca.SX]] = {}
    for root, owner in translator.roots:
        output = position.get(owner.name, -1) if owner.ctype is Expression else None
        for key, condition in translator.reached(root) if output != -1 else ():
            always = type(condition) is float
            for body, pole in margins.get(key, ()):
                row = f"{owner.name}.domain", body if always else ca.if_else(condition, body, 0)
                place = body.element_hash(), always or condition.element_hash()
                # An infinite value may pass for a number further on, as in 1/(1/n + 1).
                if not graph.keeps(key, output, always) or (pole and always):
                    if output is None:
                        lost.setdefault(place, row)
                    else:
                        shown[output] = ca.if_else(row[1] >= 0, shown[output], np.nan)
                elif always and output is None:
                    linear.setdefault(place, row)
    added = [*lost.values(), *_edges(program, list(linear.values()), low, high)]
    bodies = column(body for _, body in added)
    return replace(
        program,
        rows=column([program.rows, bodies]),
        row_low=np.append(program.row_low, np.zeros(len(added))),
        row_high=np.append(program.row_high, np.full(len(added), np.inf)),
        outputs=shown,
        has_kinks=program.has_kinks or not bodies.is_smooth(),
    ), [name for name, _ in added]


def _margins(
    program: Program, domains: dict[int, Domain], loose: ca.SX, low: Floats, high: Floats
) -> dict[int, list[_Margin]]:
    """Of the domains that the variables' bounds and the parameters' supports do not keep by themselves."""
    domains = {key: domain for key, domain in domains.items() if domain.low > -np.inf or program.integer.any()}
    if not domains:
        return {}
    arguments = [program.x, program.p, loose]
    tape = Tape(arguments, [column(domain.argument for domain in domains.values())])
    anywhere = [(-np.inf, np.inf)] * loose.numel()
    spans = enclose(tape, [spans_of(program.x_low, program.x_high), spans_of(low, high), anywhere])
    dense = tape.tainted([(~program.integer).tolist(), [True] * len(low), [True] * loose.numel()])
    whole: list[bool] = []
    for i, (op, a, b) in enumerate(tape.nodes):
        if op in LEAVES:
            whole.append(a % 1 == 0 if op == ca.OP_CONST else not dense[i])
        else:
            whole.append(op in _KEEP_WHOLE and whole[a] and (b < 0 or whole[b]))
    zeros = {
        key: [i for i in _factors(tape, node) if not dense[i] and not spans[i][0] * spans[i][1] > 0]
        for (key, domain), node in zip(domains.items(), tape.results[0], strict=True)
        if domain.pole
    }
    values = _replayed(tape, arguments) if any(zeros.values()) else []
    found: dict[int, list[_Margin]] = {}
    for (key, domain), node in zip(domains.items(), tape.results[0], strict=True):
        if domain.low > -np.inf and not spans[node][0] >= domain.low:
            found.setdefault(key, []).append(_Margin(domain.argument - domain.low, False))
        if domain.high < np.inf and not spans[node][1] <= domain.high:
            found.setdefault(key, []).append(_Margin(domain.high - domain.argument, False))
        for i in zeros.get(key, ()):
            sign = 1 if spans[i][0] >= 0 or (i == node and domain.low == 0) else -1 if spans[i][1] <= 0 else 0
            away = sign * values[i] if whole[i] and sign else (values[i] < 0) + (values[i] > 0)
            found.setdefault(key, []).append(_Margin(ca.SX(away - 1), True))
    return found


def _factors(tape: Tape, root: int) -> Iterator[int]:
    """The nodes that make a product 0 when they are."""
    waiting = [root]
    while waiting:
        op, a, b = tape.nodes[node := waiting.pop()]
        if op == ca.OP_MUL:
            waiting += [a, b]
        elif op in _KEEP_ZERO or (op in POWERS and tape.nodes[b][0] == ca.OP_CONST and tape.nodes[b][1] > 0):
            waiting.append(a)
        elif op != ca.OP_CONST:
            yield node


def _replayed(tape: Tape, arguments: list[ca.SX], unit_factors: bool = False) -> list[Any]:
    def apply(_: int, op: int, a: Any, b: Any) -> Any:
        if unit_factors and op in (ca.OP_MUL, ca.OP_DIV):
            a, b = (1.0 if type(operand) is float else operand for operand in (a, b))
        return symbolic(op, a, b)

    return tape.replay([ca.vertsplit(symbols) if symbols.numel() else [] for symbols in arguments], apply)


class _Graph:
    """Which operations are still in a program, and would stay if scaling turned its constant factors into 1."""

    def __init__(self, program: Program, loose: ca.SX, domains: dict[int, Domain]) -> None:
        self._domains, self._position = domains, {key: k for k, key in enumerate(domains)}
        self._symbols = [program.x, program.p, loose]
        arguments = column(domain.argument for domain in domains.values())
        self._parts = [column([program.objective, program.rows]), program.outputs, arguments]
        self._known: dict[tuple[int | None, bool], list[set[tuple[int, int]]]] = {}

    @cached_property
    def _tapes(self) -> list[Tape]:
        tape = Tape(self._symbols, self._parts)
        values = _replayed(tape, self._symbols, unit_factors=True)
        return [tape, Tape(self._symbols, [column(values[node] for node in result) for result in tape.results])]

    def keeps(self, key: int, output: int | None, always: bool) -> bool:
        """Whether leaving a domain still makes an output NaN, or else the objective or a row."""
        if (output, always) not in self._known:
            self._known[output, always] = [
                _operations(tape, tape.results[0] if output is None else [tape.results[1][output]], not always)
                for tape in self._tapes
            ]
        return all(
            (self._domains[key].op, tape.results[2][self._position[key]]) in operations
            for tape, operations in zip(self._tapes, self._known[output, always], strict=True)
        )


def _operations(tape: Tape, roots: list[int], in_branches: bool) -> set[tuple[int, int]]:
    """Each operation whose NaN would reach a root, with the operand that it restricts."""
    waiting, seen, found = list(roots), set(roots), set()
    while waiting:
        op, a, b = tape.nodes[waiting.pop()]
        if op in LEAVES or op in _SWALLOW_NAN or (op == ca.OP_IF_ELSE_ZERO and not in_branches):
            continue
        found.add((_ALIKE.get(op, op), b if op == ca.OP_DIV else a))
        waiting += (new := {a, b} - {-1} - seen)
        seen |= new
    return found


def _edges(program: Program, rows: list[tuple[str, ca.SX]], low: Floats, high: Floats) -> list[tuple[str, ca.SX]]:
    """Those that are linear in the variables, and that the model's own rows are not seen to imply."""
    bodies = column(body for _, body in rows)
    useful = depends(bodies, program.x) & ~depends(bodies, program.x, 2)
    if useful.any():
        useful &= ~(Structure(program, low, high).ranges(bodies)[:, 0] >= 0)
    return [row for row, wanted in zip(rows, useful, strict=True) if wanted and _is_smooth(row[1])]


def _is_smooth(body: ca.SX) -> bool:
    """The slope of abs has a step, which CasADi sees."""
    return bool(body.is_smooth() and ca.gradient(body, ca.vcat(ca.symvar(body))).is_smooth())
