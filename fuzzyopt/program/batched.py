"""CasADi expressions evaluated for many points at once, by the quicker of two ways that give equal results."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats
from fuzzyopt.program.interpreted import Interpreted
from fuzzyopt.program.tape import Tape
from fuzzyopt.program.vectorised import Vectorised

_LAYER = 1500  # operations that the interpreter does in the time that NumPy needs to start on a layer
_LEAST_WORK = 100 * _LAYER  # a smaller batch is not worth a look at the layers
_RENT = 150  # rows of large batches, after which more are likely; the layers cost as much to find as 1,000
_LARGE, _LARGE_RENT = 20_000, 1000  # operations whose layers take a noticeable time, and are found only once they pay
_MOST_OPERATIONS = 150_000  # their layers take up to a second to find, which no time limit cuts short


class Batched:
    """A function of columns, applied to each row of its arguments. A sparse result comes as its nonzeros."""

    def __init__(self, arguments: Sequence[Any], results: Sequence[Any]) -> None:
        self._graph = list(arguments), list(results)
        function = ca.Function("batched", *self._graph)
        self._interpreted, self._rows = Interpreted(function), 0
        self._operations = function.n_instructions() if function.is_a("SXFunction") else 0

    @cached_property
    def _vectorised(self) -> Vectorised:
        return Vectorised(Tape(*self._graph))

    def __call__(self, *arguments: Floats) -> list[Floats]:
        count = len(arguments[0])
        if (work := count * self._operations) > _LEAST_WORK and self._operations <= _MOST_OPERATIONS:
            self._rows += count
            rent = _RENT if self._operations < _LARGE else _LARGE_RENT
            if self._rows > rent and work > _LAYER * len(self._vectorised.layers):
                return self._vectorised(*arguments)
        return self._interpreted(*arguments)

    def off_poles(self, *arguments: Floats) -> Floats:
        """The first result, with NaN where it is not finite, or is finite only because rounding missed a pole."""
        values = self(*arguments)[0]
        if not (np.abs(values) < 1e9).all():
            values[np.isinf(values)] = np.nan
            rows = np.flatnonzero((np.abs(values) >= 1e9).any(axis=1))
            random = np.random.default_rng(0)
            nudged = [a[rows] + 1e-13 * (1 + np.abs(a[rows])) * random.normal(size=a.shape[1]) for a in arguments]
            nearby, near = self(*nudged)[0], values[rows]
            values[rows] = np.where((np.abs(near) >= 1e9) & (np.abs(nearby - near) > 0.05 * np.abs(near)), np.nan, near)
        return values

    def one(self, *arguments: Floats) -> list[Floats]:
        """The results for a single point."""
        return [result[0] for result in self(*(np.asarray(argument)[None] for argument in arguments))]
