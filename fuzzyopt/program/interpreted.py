"""A CasADi function run by its own interpreter on NumPy arrays, without the overhead of conversion."""

from typing import Any

import casadi as ca
import numpy as np

from fuzzyopt.arrays import Floats

_MOST_CELLS = 200_000  # a mapped function stores one index per cell


class Interpreted:
    def __init__(self, function: ca.Function) -> None:
        self._function = function
        self._widths = [function.nnz_out(i) for i in range(function.n_out())]
        cells = 1 + function.nnz_in() + function.nnz_out()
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
