"""Expressions that are affine in some parameters. On any cut, the furthest scenario along the gradient is an end."""

from dataclasses import replace

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats, Ints
from fuzzyopt.program.batched import Batched
from fuzzyopt.program.program import Program, column, depends, pick
from fuzzyopt.program.structure import Structure, entries, jacobian


def affine_in(program: Program, vector: ca.SX, which: Flags) -> Flags:
    """Which expressions are affine in some parameters together, whatever the variables and the others are."""
    curved = depends(vector, pick(program.p, which), 2)
    if program.has_kinks and vector.numel():
        free = np.full(vector.numel(), np.inf)
        alone = replace(program, rows=vector, row_low=-free, row_high=free)
        curved |= Structure(alone, *np.zeros((2, len(which)))).kinked(program.integer & False, which)[1:]
    return ~curved


def only_prices(program: Program, which: Flags) -> bool:
    """Whether some parameters are in no row, and the objective is affine in them. The optimum is then concave."""
    return not depends(program.rows, pick(program.p, which)).any() and affine_in(program, program.objective, which)[0]


class Gradients:
    """Of some expressions in the parameters, with the variables held."""

    def __init__(self, program: Program, vector: ca.SX) -> None:
        matrix = jacobian(vector, program.p)
        self._entries, self._shape = entries(matrix), matrix.shape
        self._function = Batched([program.x, program.p], [vector, column(matrix.nonzeros())])

    def __call__(self, x: Floats, p: Floats, rows: Ints | int = 0) -> tuple[Floats, Floats]:
        """The value and the gradient of one expression at each point."""
        (values, slopes), gradients = self._function(x, p), np.zeros(p.shape)
        rows = np.broadcast_to(rows, len(p))
        points, own = np.nonzero(rows[:, None] == self._entries[0])
        gradients[points, self._entries[1][own]] = slopes[points, own]
        return values[np.arange(len(p)), rows], gradients
