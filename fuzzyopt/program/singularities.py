"""Makes values and slopes finite at the points where a model has a limit but its formula does not.

| Written | Trouble | Becomes |
|---|---|---|
| x^a with 0 < a < 1 | an infinite slope at 0 | (x + 1e-60)^a, the same number for any x that is told from 0 |
| the same with a tiny a | 1e-60^a is far from 0 | the shift at 0 alone, with that value taken off |
| x·log x | undefined at 0 | x·log(x + 1e-60) |
| √(Σ squares) in the objective | no slope at its tip | √(Σ squares + 1e-20) |
| log(Σ exp u), a / Σ exp u | overflow on the way to a modest value | the form in `log_sum_exp.py` |
| a root, logarithm or divisor in a branch | undefined where the branch is not taken | the same of 1 there |

The program is scaled, so these constants are relative. A shifted root is also one that CasADi cannot simplify later:
with y fixed at 0 it would make |x| of √(x² + y²), and nothing would know of that kink.
"""

from dataclasses import replace
from typing import Any

import casadi as ca

from fuzzyopt.arrays import Floats
from fuzzyopt.program.intervals import AID, Span, enclose
from fuzzyopt.program.log_sum_exp import StableForms
from fuzzyopt.program.program import Program, column
from fuzzyopt.program.structure import spans_of
from fuzzyopt.program.tape import LEAVES, POWERS, Tape, symbolic
from fuzzyopt.tolerances import ROUNDING

_EDGE = 1e-60  # too small to change a sum, and large enough that a second derivative there does not overflow
_TIP = 1e-20  # its root is below what solvers tell from 0, and Newton's method can still turn the corner
_DEPTH = 4  # operations between a logarithm and the product that makes x·log x of it
_RESTRICTED = (ca.OP_SQRT, ca.OP_LOG, ca.OP_INV, ca.OP_ASIN, ca.OP_ACOS, ca.OP_ACOSH, ca.OP_ATANH, *POWERS)


def regularise(program: Program, low: Floats, high: Floats, ops: set[int]) -> Program:
    """`ops` are the operations that occur in the program."""
    solving = {ca.OP_SQRT, ca.OP_IF_ELSE_ZERO} if len(program.start) else {ca.OP_SQRT}
    if not ops & {ca.OP_LOG, ca.OP_EXP, *solving, *POWERS}:
        return program
    tape = Tape([program.x, program.p], [program.objective, program.rows, program.outputs])
    boxes = [spans_of(program.x_low, program.x_high), spans_of(low, high)]
    spans, solved = enclose(tape, boxes), tape.ancestors(tape.results[0] + tape.results[1])
    if any(tape.nodes[i][0] == ca.OP_FABS for i in solved):  # scaling can leave √(u²), which CasADi makes |u|
        program = replace(program, has_kinks=True)
    shifts, stable = _shifts(program, tape, spans, solved) if len(program.start) else {}, StableForms(tape, spans)
    if not (shifts or stable.needed or ca.OP_IF_ELSE_ZERO in ops & solving):
        return program
    arguments: list[Any] = [ca.vertsplit(symbols) if symbols.numel() else [] for symbols in (program.x, program.p)]
    known = {
        symbol.element_hash(): span
        for pair in zip(arguments, boxes, strict=True)
        for symbol, span in zip(*pair, strict=True)
    }

    def apply(i: int, op: int, a: Any, b: Any) -> ca.SX:
        stable.operands[i] = a, b
        if i in stable.needed:
            return stable.of(i)
        if i in shifts and op in POWERS and _EDGE ** spans[tape.nodes[i][2]][0] > ROUNDING:
            shift, excess = (ca.SX.binary(AID, (1 - ca.sign(a)) * size, a + 1) for size in (_EDGE, _EDGE**b))
            return (a + shift) ** b - excess
        if op == ca.OP_IF_ELSE_ZERO and op in solving:
            b = _shielded(ca.SX(a), ca.SX(b), known)
        return symbolic(op, a + shifts[i] if i in shifts else a, b)

    values = tape.replay(arguments, apply)
    objective, rows, outputs = (column(values[node] for node in result) for result in tape.results)
    return replace(program, objective=objective, rows=rows, outputs=outputs)


def _shifts(program: Program, tape: Tape, spans: list[Span], solved: set[int]) -> dict[int, float]:
    """What to add to the argument of some roots and logarithms."""
    nodes, shifts = tape.nodes, {}
    moving = tape.tainted([(~program.integer).tolist(), [False] * program.p.numel()])
    costs = tape.ancestors(tape.results[0]) - tape.ancestors(tape.results[1])
    # The logarithm of a root has a true pole at 0, which a shift would hide.
    poles = {node for op, a, _ in nodes if op == ca.OP_LOG for node in _reached(tape, a)}
    squared: list[bool] = []
    for i, (op, a, b) in enumerate(nodes):
        squared.append(op not in LEAVES and (op == ca.OP_SQ or squared[a] or (b >= 0 and squared[b])))
        if i not in solved or not (moving[i] or (op == ca.OP_SQRT and squared[i])):
            continue
        root = op == ca.OP_SQRT or (op in POWERS and 0 < spans[b][0] < 2 and spans[b] != (1, 1))
        if root and i not in poles and not spans[a][0] > 0:
            distance = (op == ca.OP_SQRT or spans[b] == (0.5, 0.5)) and i in costs and _is_squares(tape, spans, a)
            shifts[i] = _TIP if distance and moving[i] else _EDGE
        for factor, other in ((a, b), (b, a)) if op == ca.OP_MUL else ():
            for log in _reached(tape, other, (ca.OP_ADD, ca.OP_SUB)):
                if nodes[log][0] == ca.OP_LOG and not spans[nodes[log][1]][0] > 0:
                    shared = _reached(tape, nodes[log][1]) & _reached(tape, factor)
                    shifts |= {log: _EDGE} if any(moving[node] for node in shared) else {}
    return shifts


def _reached(tape: Tape, root: int, also: tuple[int, ...] = ()) -> set[int]:
    """The nodes within a few steps that are factors of a product, and terms too through the operations in `also`."""
    found, layer = {root}, [root]
    for _ in range(_DEPTH):
        steps = [tape.nodes[i] for i in layer]
        layer = [a for op, a, _ in steps if op in (ca.OP_MUL, ca.OP_DIV, ca.OP_NEG, ca.OP_TWICE, *also)]
        layer += [b for op, _, b in steps if op in (ca.OP_MUL, *also)]
        found.update(layer)
    return found


def _is_squares(tape: Tape, spans: list[Span], root: int) -> bool:
    waiting = [root]
    while waiting:
        op, a, b = tape.nodes[waiting.pop()]
        if op in (ca.OP_ADD, ca.OP_TWICE):
            waiting += [a, b] if b >= 0 else [a]
        elif op == ca.OP_MUL and (spans[a][0] > 0 or spans[b][0] > 0):
            waiting.append(b if spans[a][0] > 0 else a)
        elif op != ca.OP_SQ:
            return False
    return True


def _shielded(condition: ca.SX, branch: ca.SX, known: dict[int, Span]) -> ca.SX:
    """The branch, made defined wherever its condition fails."""
    symbols = ca.symvar(branch)
    if not symbols:
        return branch
    tape = Tape([ca.vcat(symbols)], [branch])
    spans = enclose(tape, [[known[symbol.element_hash()] for symbol in symbols]])

    def apply(i: int, op: int, a: Any, b: Any) -> ca.SX:
        defined = abs(spans[i][0]) < float("inf") and abs(spans[i][1]) < float("inf")
        if op == ca.OP_DIV and not spans[tape.nodes[i][2]][0] * spans[tape.nodes[i][2]][1] > 0:
            b = ca.if_else(condition, b, 1)
        elif op in _RESTRICTED and not defined:
            a = ca.if_else(condition, a, 0.5 if op == ca.OP_ATANH else 1)
        return symbolic(op, a, b)

    return ca.SX(tape.replay([symbols], apply)[tape.results[0][0]])
