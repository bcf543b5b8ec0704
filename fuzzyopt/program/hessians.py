"""A Hessian that is too large to write out, evaluated by products with a few directions.

Where every variable runs through one long computation, such as a convolution, each column of the Hessian is a graph as
large as the gradient's. One graph for H·v then serves them all. Columns that share no needed entry share a direction
(Coleman and Moré's star colouring).
"""

from collections.abc import Callable

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Flags, Floats
from fuzzyopt.program.interpreted import Interpreted
from fuzzyopt.program.program import column, pick
from fuzzyopt.program.tape import operations

MOST_EVALUATED = 40_000
"""Operations of a Hessian. More take longer to write out than most sweeps spend in evaluating them."""
MOST_ENCLOSED = 4_000
"""The same for interval arithmetic, which is slower, and whose ranges are far too wide after so long a computation."""
_LONG = 16  # operations for each variable, below which no closer look is taken
_COLUMN = 0.25  # of the gradient's operations. Where a column needs fewer, as in a quadratic, products waste work.
_DIRECTIONS = 5  # with fewer, the Hessian is only a few times the size of the gradient


def too_large(function: ca.SX, x: ca.SX, symbols: list[ca.SX], most: int) -> ca.Sparsity | None:
    """The pattern of a function's Hessian in x, if that is better not written out. `symbols` are all that it has."""
    count = x.numel()
    if count < _DIRECTIONS or operations(symbols, [function]) < max(_LONG * count, most / count / _DIRECTIONS):
        return None
    gradient = ca.gradient(function, x)
    pattern = ca.jacobian_sparsity(gradient, x)
    pattern += pattern.T
    if (directions := pattern.star_coloring().size2()) < _DIRECTIONS:
        return None
    fullest, shared = int(np.diff(pattern.colind()).argmax()), operations(symbols, [gradient])
    own = operations(symbols, [gradient, ca.gradient(gradient[fullest], x)]) - shared
    return pattern if own > _COLUMN * shared and own * directions > most else None


class HessianProducts:
    """∇²(w·f + λᵀg) in x. A single integer among the parameters q is put into the graph, which may then shrink."""

    def __init__(self, pattern: ca.Sparsity, parts: ca.Function, integer: int | None, bent: Flags) -> None:
        """`parts` gives f and g from x and q. `integer` is a position in q, and `bent` are the nonlinear rows."""
        self.entries = ca.SX.sym("hessian", pattern)
        """Stands for the matrix in other graphs."""
        self._parts, self._integer, self._bent = parts, integer, bent
        self._directions = np.array(ca.DM.ones(pattern.star_coloring())).T
        colour, (rows, columns) = self._directions.argmax(axis=0), map(np.array, pattern.get_triplet())
        # An entry is read from its own row if no other of that row has its colour, and else from its mirror image.
        cells = colour[columns] * len(colour) + rows
        self._cells = np.where(np.bincount(cells)[cells] == 1, cells, colour[rows] * len(colour) + columns)
        self.lower = rows >= columns
        """Which nonzeros are in the lower triangle."""
        self._functions: dict[tuple[float, bool], Callable[..., list[Floats]]] = {}

    def _function(self, value: float, with_rows: bool) -> Callable[..., list[Floats]]:
        if (value, with_rows) not in self._functions:
            x, q = self._parts.sx_in()
            weights, direction, known = ca.SX.sym("weights", 1 + len(self._bent)), ca.SX.sym("v", x.numel()), ca.SX(q)
            if self._integer is not None:
                known[self._integer] = value
            used = np.append(True, self._bent & with_rows)
            total = ca.dot(pick(weights, used), pick(column(self._parts.call([x, known])), used))
            product = ca.densify(ca.gradient(ca.jtimes(total, x, direction), x))
            self._functions[value, with_rows] = Interpreted(
                ca.Function("product", [x, q, weights, direction], [product])
            )
        return self._functions[value, with_rows]

    def __call__(self, x: Floats, q: Floats, multipliers: Floats, weight: float = 1.0) -> Floats:
        """The nonzeros, with a row for each point."""
        values, count = np.empty((len(x), len(self._cells))), len(self._directions)
        weights = np.column_stack([np.full(len(x), weight), multipliers])
        integers = np.zeros(len(x)) if self._integer is None else q[:, self._integer]
        for i, value in enumerate(integers.tolist()):
            point = (np.tile(array[i], (count, 1)) for array in (x, q, weights))
            function = self._function(value, bool(multipliers[i, self._bent].any()))
            values[i] = function(*point, self._directions)[0].ravel()[self._cells]
        return values
