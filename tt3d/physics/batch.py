"""Calling a CasADi function on many rows of numbers at once."""

from collections.abc import Sequence

import casadi as ca
import numpy as np

from tt3d.domain.arrays import Floats


class Batched:
    """A function of vectors, built once and applied row by row inside CasADi.

    CasADi reads and writes the NumPy arrays in place: converting them would cost more than the
    arithmetic.
    """

    def __init__(self, inputs: Sequence[ca.SX], outputs: Sequence[ca.SX]) -> None:
        # CasADi stores by column and NumPy by row, hence the transpose.
        dense = [ca.densify(output.T) for output in outputs]
        self._function = ca.Function("batched", list(inputs), dense, {"cse": True})
        self._widths = [symbol.numel() for symbol in inputs]
        self._shapes = [out.shape[:1] if out.is_column() else out.shape for out in outputs]
        self._maps: dict[int, ca.Function] = {}

    def __call__(self, *inputs: Floats | float) -> list[Floats]:
        """Each input is (n, width) or broadcasts to that; the first one sets n."""
        count = len(np.asarray(inputs[0]))
        outputs = [np.empty((count, *shape)) for shape in self._shapes]
        if count == 0:
            return outputs
        if count not in self._maps:
            self._maps[count] = self._function.map(count)
        buffer, evaluate = self._maps[count].buffer()
        arguments = [np.empty((count, width)) for width in self._widths]
        for index, (argument, values) in enumerate(zip(arguments, inputs, strict=True)):
            argument[:] = values
            buffer.set_arg(index, argument.data)
        for index, output in enumerate(outputs):
            buffer.set_res(index, output.data)
        evaluate()
        return outputs
