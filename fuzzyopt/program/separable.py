"""A convex program as linear rows plus small convex terms, which is the form that cutting planes need.

    low ≤ matrix·x + offset + Σ ±term(x) ≤ high,      where row 0 is the objective

Each function is taken apart along its sums, down to nonlinear *atoms*. Atoms that share no variable are convex one by
one, since their sum is. Atoms that do share one stay together as one term, unless the rules of composition show each
of them to be convex.
"""

from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.collector import uncollected
from fuzzyopt.program.curvature import CONVEX, curvatures
from fuzzyopt.program.intervals import enclose
from fuzzyopt.program.program import Program, column, depends, interleave, pick
from fuzzyopt.program.sparsity import components, pattern
from fuzzyopt.program.structure import entries, jacobian, spans_of
from fuzzyopt.program.tape import LEAVES, Tape, symbolic
from fuzzyopt.tolerances import HUGE

_SUMS = (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE)


@dataclass(frozen=True, eq=False)
class Separable:
    """The matrix, the offsets and the weights depend on p alone."""

    x: ca.SX
    p: ca.SX
    matrix: ca.SX
    offset: ca.SX
    low: Floats
    high: Floats
    x_low: Floats
    x_high: Floats
    integer: Flags
    terms: ca.SX
    """Each is convex wherever x meets its bounds, and the linear rows that hold none but the term's own variables."""
    weights: ca.SX
    """How large each term is, for atoms near 1."""
    term_rows: Ints
    """A term is subtracted in a row with a lower limit, and added in any other."""
    support: tuple[Ints, Ints]
    """Pairs of a term and a variable, by term."""


def nonzeros(matrix: ca.SX) -> ca.SX:
    """As a column, in the order of `entries`."""
    return column([ca.vec(matrix.nz[:])] if matrix.nnz() else [])


def separate(program: Program, low: Floats, high: Floats) -> Separable:
    """The program must be convex with its integers relaxed, for every p in [low, high]."""
    x, functions = program.x, column([program.objective, program.rows])
    row_low, row_high = _limits(np.append(-np.inf, program.row_low)), _limits(np.append(np.inf, program.row_high))
    bent = depends(functions, x, 2)
    outer, symbols, atoms = _atoms(program, pick(functions, bent))
    affine, both = interleave(bent, outer, pick(functions, ~bent)), column([x, symbols])
    weights = jacobian(affine, symbols)
    rows, which = entries(weights)
    signs = np.where((rows == 0) | np.isfinite(row_high[rows]), 1.0, -1.0)
    weight = nonzeros(weights)
    parts = ca.DM(signs) * weight * pick(atoms, which)
    term = _groups(program, low, high, parts, rows)
    first = np.unique(term, return_index=True)[1]
    adding = ca.DM(ca.Sparsity.triplet(len(first), len(term), term.tolist(), list(range(len(term)))), 1.0)
    terms, sizes = column([adding @ parts]), column([adding @ ca.fabs(weight)])
    # The Jacobian of an affine function holds no x, unless CasADi has left one in a product with 0.
    matrix, offset = ca.substitute([jacobian(affine, x), affine], [both], [ca.SX.zeros(both.numel())])
    return Separable(
        x=x,
        p=program.p,
        matrix=matrix,
        offset=offset,
        low=row_low,
        high=row_high,
        x_low=_limits(program.x_low),
        x_high=_limits(program.x_high),
        integer=program.integer,
        terms=terms,
        weights=sizes,
        term_rows=rows[first],
        support=pattern(terms, x),
    )


def _limits(ends: Floats) -> Floats:
    return np.where(np.abs(ends) < HUGE, ends, np.copysign(np.inf, ends))


@uncollected()
def _atoms(program: Program, functions: ca.SX) -> tuple[ca.SX, ca.SX, ca.SX]:
    """The functions with a symbol in place of each atom, which makes them affine; the symbols; and the atoms."""
    tape = Tape([program.x, program.p], [functions])
    moves = tape.tainted([[True] * program.x.numel(), [False] * program.p.numel()])
    inputs: list[Any] = [ca.vertsplit(symbols) if symbols.numel() else [] for symbols in (program.x, program.p)]
    values = tape.replay(inputs, lambda _, op, a, b: symbolic(op, a, b))
    outer, atoms = list(values), []
    for i, (op, a, b) in enumerate(tape.nodes):
        if op in LEAVES or not moves[i]:
            continue
        scales = (op in (ca.OP_MUL, ca.OP_IF_ELSE_ZERO) and not moves[a]) or (
            op in (ca.OP_MUL, ca.OP_DIV) and not moves[b]
        )
        if not (scales or op in _SUMS):
            outer[i] = ca.SX.sym("atom")
            atoms.append(i)
        elif outer[a] is not values[a] or (b >= 0 and outer[b] is not values[b]):
            outer[i] = symbolic(op, outer[a], None if b < 0 else outer[b])
    return column(outer[i] for i in tape.results[0]), column(outer[i] for i in atoms), column(values[i] for i in atoms)


def _groups(program: Program, low: Floats, high: Floats, parts: ca.SX, rows: Ints) -> Ints:
    """The term of each weighted atom."""
    part, variable = pattern(parts, program.x)
    shared = np.unique(rows[part] * len(program.start) + variable, return_inverse=True)[1]
    group = components(shared, part, len(rows))
    if len(np.unique(group)) < len(group):
        tape = Tape([program.x, program.p], [parts])
        spans = enclose(tape, [spans_of(program.x_low, program.x_high), spans_of(low, high)])
        curves = curvatures(tape, spans, [[True] * len(program.start), [False] * len(low)])
        doubtful = np.bincount(group, [not curves[node] & CONVEX for node in tape.results[0]]) > 0
        group = np.unique(np.where(doubtful[group], group, len(group) + np.arange(len(group))), return_inverse=True)[1]
    return group
