"""Names for the kinds of array in signatures; docstrings give their dimensions."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
# 8 bits a channel in practice; OpenCV's own signatures promise no more than a number.
Image: TypeAlias = NDArray[Any]
Vector: TypeAlias = tuple[float, float, float]


def to_vector(values: Floats) -> Vector:
    """Return an array (3,) as plain numbers."""
    x, y, z = values.tolist()
    return x, y, z
