"""CasADi functions evaluated on NumPy arrays without CasADi's conversion overhead."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats

_MOST_CELLS = 200_000  # a mapped function stores one index per cell


class Batched:
    """A function of columns, applied to each row of its arguments. A sparse result comes as its nonzeros."""

    def __init__(self, arguments: Sequence[Any], results: Sequence[Any]) -> None:
        self._function = ca.Function("batched", list(arguments), list(results))
        self._widths = [self._function.nnz_out(i) for i in range(len(results))]
        cells = 1 + self._function.nnz_in() + self._function.nnz_out()
        self._largest = min(256, 1 << max(_MOST_CELLS // cells, 1).bit_length() - 1)
        self._buffers: dict[int, Any] = {}

    def __call__(self, *arguments: Floats) -> list[Floats]:
        inputs = [np.ascontiguousarray(argument, dtype=float) for argument in arguments]
        count, done = len(inputs[0]), 0
        outputs = [np.empty((count, width)) for width in self._widths]
        while done < count:
            size = min(self._largest, 1 << (count - done).bit_length() - 1)
            if size not in self._buffers:
                mapped = self._function.map(size) if size > 1 else self._function
                self._buffers[size] = (*mapped.buffer(), mapped)
            buffer, evaluate, _ = self._buffers[size]
            for i, array in enumerate(inputs):
                if array.size:
                    buffer.set_arg(i, array[done : done + size].data)
            for i, array in enumerate(outputs):
                if array.size:
                    buffer.set_res(i, array[done : done + size].data)
            evaluate()
            done += size
        return outputs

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
