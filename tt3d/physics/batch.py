"""Calling a CasADi function on many rows of numbers at once."""

from collections.abc import Sequence
from threading import Lock

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats

# Setting a call up costs as much as a few rows, so those for small batches are kept.
_MOST_KEPT_ROWS = 160


class _Call:
    """A function mapped over so many rows, and the arrays that it reads and writes."""

    def __init__(self, function: ca.Function, count: int, shapes: list[tuple[int, ...]]) -> None:
        self.arguments = [np.empty((count, function.numel_in(i))) for i in range(function.n_in())]
        self.results = [np.empty((count, *shape)) for shape in shapes]
        self._buffer, self.evaluate = function.map(count).buffer()
        for index, argument in enumerate(self.arguments):
            self._buffer.set_arg(index, argument.data)
        for index, result in enumerate(self.results):
            self._buffer.set_res(index, result.data)


class Batched:
    """A function of vectors, built once and applied row by row inside CasADi.

    CasADi reads and writes the NumPy arrays in place: converting them would cost more than the
    arithmetic.
    """

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        # CasADi stores by column and NumPy by row, hence the transpose.
        dense = [ca.densify(output.T) for output in outputs]
        self._function = ca.Function("batched", list(inputs), dense, {"cse": True})
        self._shapes = [out.shape[:1] if out.is_column() else out.shape for out in outputs]
        self._calls: dict[int, _Call] = {}
        self._lock = Lock()

    def __call__(self, *inputs: Floats | float) -> list[Floats]:
        """Each input is (n, width) or broadcasts to that; the first one sets n."""
        count = len(np.asarray(inputs[0]))
        if count == 0:
            return [np.empty((0, *shape)) for shape in self._shapes]
        with self._lock:
            call = self._calls.get(count) or _Call(self._function, count, self._shapes)
            if count <= _MOST_KEPT_ROWS:
                self._calls[count] = call
            for argument, values in zip(call.arguments, inputs, strict=True):
                argument[:] = values
            call.evaluate()
            return [result.copy() for result in call.results]
