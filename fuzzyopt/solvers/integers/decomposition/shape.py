"""Finds, from sparsity alone, whether a program is

    min Σ_b f_b(x_b, z_b)   s.t.   low ≤ Σ_b A_b·(x_b, z_b) ≤ high,   (x_b, z_b) ∈ X_b,

with a few linear coupling rows A, and blocks b whose integers z_b have only a few settings. The blocks are the
connected components of the graph in which a local row joins its variables.
"""

from dataclasses import dataclass

import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Program, depends, pick
from fuzzyopt.program.sparsity import components, pattern
from fuzzyopt.program.structure import entries, jacobian
from fuzzyopt.tolerances import FEASIBLE

_MOST_COUPLING = 16  # with more prices than this, a table of them bounds too little
_MOST_SETTINGS = 32
_MOST_COMBINATIONS = 1024  # of a block's integers, before its own rows sift them
_LONGEST_CHOICE = 8


@dataclass(frozen=True, eq=False)
class Shape:
    coupling: Flags
    block_of_variable: Ints
    block_of_row: Ints
    integers: Ints
    """(place, block): the integer variables of each block, padded with −1."""
    settings: Floats
    """(setting, place, block): their values. A block with few settings has them last, and repeats its first."""
    distinct: Flags
    """(setting, block): false for those repeats."""


def places(members: Ints, groups: Ints, count: int) -> Ints:
    """A column for each of `count` groups that lists its members, padded with −1."""
    order = np.argsort(groups, kind="stable")
    rank = np.arange(len(order)) - np.searchsorted(groups[order], groups[order])
    table = np.full((rank.max(initial=0) + 1, count), -1)
    table[rank, groups[order]] = members[order]
    return table


def coefficients(program: Program, rows: Flags, p: Floats) -> tuple[Floats, Floats]:
    """Of some short linear rows in one scenario: a column of coefficients for each, padded with 0, and its constant."""
    body = pick(program.rows, rows)
    matrix = jacobian(body, program.x)
    values, constants = Batched([program.x, program.p], [matrix, body]).one(np.zeros(program.x.numel()), p)
    return np.append(values, 0.0)[places(np.arange(len(values)), entries(matrix)[0], len(constants))], constants


def shape_of(program: Program, p: Floats) -> Shape | None:
    """`p` is a typical scenario. It steers which rows are set aside, and no claim rests on it."""
    widths = np.where(program.integer, program.x_high - program.x_low + 1, 1)
    if not program.rows.numel() or not ((widths >= 1) & (widths <= _MOST_SETTINGS)).all():
        return None
    count, size = program.rows.numel(), len(widths)
    rows, columns = pattern(program.rows, program.x)
    length, reals = np.bincount(rows, minlength=count), np.bincount(rows, ~program.integer[columns], count)
    ties = (reals <= 1) | (program.row_low == program.row_high)

    def blocks_by(local: Flags) -> tuple[Ints, Ints]:
        """The block of each variable, and how many blocks each row touches."""
        block = components(rows[local[rows]], columns[local[rows]], size)
        return block, np.bincount(np.unique(rows * size + block[columns]) // size, minlength=count)

    def oversized(block: Ints) -> Flags:
        return np.bincount(block, np.log2(widths)) > np.log2(_MOST_COMBINATIONS + 0.5)

    local = ties & (length <= 2)
    if ((reals > 1) & ~ties).sum() > _MOST_COUPLING + size or oversized(blocks_by(local)[0]).any():
        return None
    choices = _choices(program, (reals == 0) & (length > 2) & (length <= _LONGEST_CHOICE), p)
    block, spread = blocks_by(local | choices)
    if (large := oversized(block)).any():
        choices[rows[large[block[columns]]]] = False
        block, spread = blocks_by(local | choices)
    block, spread = blocks_by(local | choices | (ties & (spread <= 2)))
    coupling, blocks = spread > 1, block.max() + 1
    if not 0 < coupling.sum() <= _MOST_COUPLING or oversized(block).any():
        return None
    if depends(pick(program.rows, coupling), program.x, 2).any() or depends(program.rows, program.continuous, 2).any():
        return None
    block_of_row = np.zeros(count, dtype=int)
    block_of_row[rows] = block[columns]
    integers = places(np.flatnonzero(program.integer), block[program.integer], blocks)
    sifting = ~coupling & (reals == 0) & ~depends(program.rows, program.p)
    settings = _settings(program, integers, sifting, block_of_row, p)
    return None if settings is None else Shape(coupling, block, block_of_row, integers, *settings)


def _choices(program: Program, candidates: Flags, p: Floats) -> Flags:
    """The rows that allow at most one of their binaries, such as Σz ≤ 1 or Σz = y. They leave a block few settings."""
    found = np.zeros_like(candidates)
    if candidates.any():
        matrix, constants = coefficients(program, candidates, p)
        for sign, limit in ((1, program.row_high), (-1, program.row_low)):
            two = np.sort(np.where(sign * matrix > 0, sign * matrix, np.nan), axis=0)[:2].sum(axis=0)
            found[candidates] |= two + np.minimum(sign * matrix, 0).sum(axis=0) > sign * (limit[candidates] - constants)
    return found


def _settings(
    program: Program, integers: Ints, sifting: Flags, block_of_row: Ints, p: Floats
) -> tuple[Floats, Flags] | None:
    """Each block's combinations of integers, but for those that break one of the sifting rows."""
    low = np.append(program.x_low, 0)[integers]
    widths = (np.append(program.x_high, 0)[integers] - low + 1).astype(int)
    strides, totals = np.cumprod(widths, axis=0) // widths, widths.prod(axis=0)
    body = Batched([program.x, program.p], [pick(program.rows, sifting)])
    kept = np.arange(totals.max())[:, None] < totals
    for number in range(len(kept) if sifting.any() else 0):
        x = np.zeros(len(program.integer) + 1)
        x[integers] = low + number // strides % widths
        values = body.one(x[:-1], p)[0]
        broken = np.maximum(values - program.row_high[sifting], program.row_low[sifting] - values)
        kept[number, block_of_row[sifting][broken > FEASIBLE * (1 + np.abs(values))]] = False
    counts = kept.sum(axis=0)
    if not counts.all() or counts.max() > _MOST_SETTINGS:
        return None
    rank = np.arange(counts.max())[:, None] - (counts.max() - counts)
    numbers = np.take_along_axis(np.argsort(~kept, axis=0, kind="stable"), np.maximum(rank, 0), axis=0)
    return low + numbers[:, None] // strides % widths, rank >= 0
