"""A program made convex in its variables and one positive parameter together, such as a demand that scales shares.

Write the parameter as D = ρ·D₀ with ρ = 1 + δ, and make u = ρ·x the variable for each x that D multiplies. Then x·D is
u·D₀. Each row is multiplied by a power of ρ, so that Σx = 1 becomes Σu = ρ. It must then consist of

- what it was at D₀, with u for x;
- δ times a constant, or times a binary;
- ρ·φ(u/ρ) for a convex φ that holds no D, which is convex as the perspective of φ.

With the integers fixed such a program is convex in u and δ, so its optimum is convex in D. For 0 ≤ δ ≤ Δ, each δ·z is
replaced by McCormick's two bounds. That loses no solution, and admits no new one in a row with one such product.
"""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.program import column, depends, interleave, pick
from fuzzyopt.program.separable import Separable, nonzeros
from fuzzyopt.program.sparsity import components
from fuzzyopt.program.structure import entries
from fuzzyopt.program.tape import POWERS, Tape

Degrees = frozenset[float]
"""The powers of ρ in a sum, when u is held. It is empty for 0, and holds NaN for what is no such sum."""
_CONSTANT, _OTHER = frozenset({0.0}), frozenset({np.nan})
_POWERS = {ca.OP_SQ: 2.0, ca.OP_SQRT: 0.5, ca.OP_INV: -1.0, ca.OP_FABS: 1.0}
_MULTIPLIERS = (0, 1, -1)  # the powers of ρ that are tried on a row
_MOST_DEGREES = 4


def homogenised(form: Separable, parameter: int) -> tuple[Separable, Flags] | None:
    """The form in (u, δ), for p with the parameter at D₀ followed by Δ; and which variables are scaled.

    None if the program is not of this kind.
    """
    scaled = _scaled_variables(form, form.p[parameter])
    if not scaled.any() or form.integer[form.support[1]].any():
        return None
    form = _with_bounds_as_rows(form, scaled)
    if (found := _multipliers(form, parameter, scaled)) is None:
        return None
    power, products, perspective = found
    delta, reach, demand = ca.SX.sym("delta"), ca.SX.sym("reach"), form.p[parameter]
    row, variable = entries(form.matrix)

    def rate(vector: ca.SX, powers: Floats) -> ca.SX:
        """d(ρ^m·vector)/dρ at ρ = 1."""
        return column([ca.DM(powers) * vector + demand * ca.jacobian(vector, demand)])

    count, size = form.matrix.shape
    slopes = ca.SX.triplet(
        row[products].tolist(), variable[products].tolist(), pick(rate(nonzeros(form.matrix), power[row]), products),
        count, size,
    )  # fmt: skip
    parts = [(ca.horzcat(ca.SX(1, size), 1), -reach, np.array([-np.inf]), np.zeros(1))]  # δ ≤ Δ
    ranged = np.isfinite(form.high - form.low) & (form.low < form.high) & (power != 0)
    apart = ranged | (np.bincount(row[products], minlength=count) > 0)
    limit = np.where(np.isfinite(form.high), form.high, np.where(np.isfinite(form.low), form.low, 0))
    drift = rate(form.offset, power)
    low, high = np.where(apart, -np.inf, form.low), np.where(apart, np.inf, form.high)
    kept = ca.sparsify(ca.diag(ca.DM(1.0 * ~apart)))
    parts.insert(0, (kept @ ca.horzcat(form.matrix, ca.sparsify(drift - power * limit)), form.offset, low, high))
    for sign, limits in ((1, form.high), (-1, form.low)):
        if rows := np.flatnonzero(apart & np.isfinite(limits)).tolist():
            matrix, offset, slope = sign * form.matrix[rows, :], sign * form.offset[rows, 0], sign * slopes[rows, :]
            own = sign * (drift[rows, 0] - power[rows] * limits[rows])
            ends, rising = (np.full(len(rows), -np.inf), sign * limits[rows]), reach * ca.fmax(slope, 0)
            parts.append((ca.horzcat(matrix + reach * ca.fmin(slope, 0), ca.sparsify(own)), offset, *ends))
            parts.append((ca.horzcat(matrix + rising, own + ca.sum2(slope)), offset - ca.sum2(rising), *ends))
    if apart[form.term_rows].any():
        return None
    matrices, offsets, lows, highs = zip(*parts, strict=True)
    x = pick(form.x, scaled)
    stretched = (1 + delta) * ca.substitute(pick(form.terms, perspective), x, x / (1 + delta))
    # The rows that keep a term convex may now hold δ. For a plain term of one variable they only widen its bounds.
    joined = np.flatnonzero(perspective | (np.bincount(form.support[0], minlength=len(perspective)) > 1))
    term, held = np.append(form.support[0], joined), np.append(form.support[1], np.full(len(joined), size))
    order = np.argsort(term, kind="stable")
    return replace(
        form,
        x=column([form.x, delta]),
        p=column([form.p, reach]),
        matrix=ca.vertcat(*matrices),
        offset=column(offsets),
        low=np.concatenate(lows),
        high=np.concatenate(highs),
        x_low=np.append(form.x_low, 0),
        x_high=np.append(form.x_high, np.inf),
        integer=np.append(form.integer, False),
        terms=interleave(perspective, stretched, pick(form.terms, ~perspective)),
        support=(term[order], held[order]),
    ), scaled


def _scaled_variables(form: Separable, demand: ca.SX) -> Flags:
    """Those that the parameter multiplies, and those that rows without it tie to them."""
    (row, variable), (term, held) = entries(form.matrix), form.support
    moves = np.append(depends(nonzeros(form.matrix), demand), depends(form.terms, demand)[term])
    row, variable = np.append(row, form.term_rows[term]), np.append(variable, held)
    plain = (np.bincount(row, moves, len(form.low)) == 0) & ~depends(form.offset, demand)
    real = ~form.integer[variable]
    ties = plain[row] & (row > 0) & real
    group = components(row[ties], variable[ties], len(form.integer))
    return np.isin(group, group[variable[moves & real]])


def _with_bounds_as_rows(form: Separable, scaled: Flags) -> Separable:
    """Only a bound of 0 holds for u as it does for x."""
    low, high = form.x_low, form.x_high
    for ends, unlimited in ((low, np.inf), (high, -np.inf)):
        if count := len(moved := np.flatnonzero(scaled & np.isfinite(ends) & (ends != 0))):
            rows = ca.SX(ca.DM.triplet(list(range(count)), moved.tolist(), ca.DM.ones(count), count, len(scaled)))
            below, above = np.sort([ends[moved], np.full(count, unlimited)], axis=0)
            matrix, offset = ca.vertcat(form.matrix, rows), column([form.offset, ca.SX.zeros(count)])
            form = replace(
                form, matrix=matrix, offset=offset, low=np.append(form.low, below), high=np.append(form.high, above)
            )
    return replace(
        form, x_low=np.where(scaled & (low < 0), -np.inf, low), x_high=np.where(scaled & (high > 0), np.inf, high)
    )


def _multipliers(form: Separable, parameter: int, scaled: Flags) -> tuple[Ints, Flags, Flags] | None:
    """The power of ρ for each row; the entries that then hold δ·z; and the terms that become perspectives."""
    (row, variable), (term, held), count = entries(form.matrix), form.support, len(form.low)
    moving = depends(values := nonzeros(form.matrix), form.p[parameter])
    tape = Tape([form.x, form.p], [pick(values, moving), form.offset, form.terms])
    degrees = _degrees(tape, [-1.0 * scaled, 1.0 * (np.arange(form.p.numel()) == parameter)])

    def within(result: int, *allowed: float) -> Flags:
        return np.array([degrees[node] <= set(allowed) for node in tape.results[result]], dtype=bool)

    def entries_within(*allowed: float) -> Flags:
        fits = np.full(len(row), 0 in allowed)
        fits[moving] = within(0, *allowed)
        return fits

    binary = (form.integer & (form.x_low >= 0) & (form.x_high <= 1))[variable] & (row > 0)
    free = ~depends(form.terms, form.p[parameter]) & (np.bincount(term, ~scaled[held], len(form.term_rows)) == 0)
    limited = (np.isfinite(form.low) & (form.low != 0)) | (np.isfinite(form.high) & (form.high != 0))
    power, products, perspective = np.full(count, np.nan), np.zeros(len(row), dtype=bool), np.zeros_like(free)
    for m in _MULTIPLIERS:
        steady, stretches = np.where(scaled[variable], entries_within(1 - m), entries_within(-m)), free & (m == 1)
        misfits = np.bincount(row, ~(steady | (binary & entries_within(-m, 1 - m))), count)
        misfits += np.bincount(form.term_rows, ~(within(2, -m) | stretches), count)
        fits = np.isnan(power) & (misfits == 0) & within(1, -m, 1 - m) & ~(limited & (m < 0))
        power[fits] = m
        products |= fits[row] & ~steady
        perspective |= fits[form.term_rows] & ~within(2, -m)
    return None if np.isnan(power).any() or power[0] else (power, products, perspective)


def _degrees(tape: Tape, inputs: list[Floats]) -> list[Degrees]:
    found: list[Degrees] = []
    for op, a, b in tape.nodes:
        if op == ca.OP_INPUT:
            own = frozenset({float(inputs[a][b])})
        elif op == ca.OP_CONST:
            own = _CONSTANT if a else frozenset()
        else:
            left, right = found[a], found[b if b >= 0 else a]
            exponent = tape.nodes[b][1] if op in POWERS and tape.nodes[b][0] == ca.OP_CONST else _POWERS.get(op)
            if op in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE):
                own = left | right
            elif op == ca.OP_MUL or (op == ca.OP_DIV and len(right) == 1):
                own = frozenset(i + (j if op == ca.OP_MUL else -j) for i in left for j in right)
            elif exponent is not None and len(left) == 1:
                own = frozenset(i * exponent for i in left)
            else:
                own = _CONSTANT if left | right <= _CONSTANT else _OTHER
        found.append(own if len(own) <= _MOST_DEGREES else _OTHER)
    return found
