"""Writes an ONNX model, so that converting a network needs no package but the runtime.

Numbers of fields are those of `onnx.proto`.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Attribute: TypeAlias = int | str | Sequence[int]

_IR_VERSION, _OPERATOR_SET = 7, 13
_FLOAT, _INT64 = 1, 7


class OnnxWriter:
    """Collects a graph's nodes, in order."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def constant(self, values: NDArray[Any]) -> str:
        """Add floats or integers, and return their name."""
        name, is_float = self._new_name(), values.dtype.kind == "f"
        tensor = b"".join(_field(1, size) for size in values.shape)
        tensor += _field(2, _FLOAT if is_float else _INT64) + _field(8, name)
        tensor += _field(9, values.astype("<f4" if is_float else "<i8").tobytes())
        self._parts.append(_field(5, tensor))
        return name

    def node(self, operator: str, *inputs: str, **attributes: Attribute) -> str:
        """Add an operator, and return the name of its output."""
        name = self._new_name()
        node = b"".join(_field(1, each) for each in inputs) + _field(2, name) + _field(4, operator)
        node += b"".join(_field(5, _attribute(*item)) for item in attributes.items())
        self._parts.append(_field(1, node))
        return name

    def model(self, input_name: str, input_shape: Sequence[int], outputs: Sequence[str]) -> bytes:
        """The file's content. The input and the outputs are floats."""
        shape = _field(2, b"".join(_field(1, _field(1, size)) for size in input_shape))
        ends = [_field(11, _value(input_name, shape)), *(_field(12, _value(o)) for o in outputs)]
        graph = b"".join([*self._parts, _field(2, "graph"), *ends])
        return _field(1, _IR_VERSION) + _field(7, graph) + _field(8, _field(2, _OPERATOR_SET))

    def _new_name(self) -> str:
        return f"t{len(self._parts)}"


def _value(name: str, shape: bytes = b"") -> bytes:
    return _field(1, name) + _field(2, _field(1, _field(1, _FLOAT) + shape))


def _attribute(name: str, value: Attribute) -> bytes:
    if isinstance(value, int):
        return _field(1, name) + _field(3, value) + _field(20, 2)
    if isinstance(value, str):
        return _field(1, name) + _field(4, value) + _field(20, 3)
    return _field(1, name) + b"".join(_field(8, each) for each in value) + _field(20, 7)


def _field(number: int, value: int | str | bytes) -> bytes:
    """One field of a protocol buffer. Integers are not negative."""
    if isinstance(value, int | np.integer):
        return _varint(number << 3) + _varint(int(value))
    content = value.encode() if isinstance(value, str) else value
    return _varint(number << 3 | 2) + _varint(len(content)) + content


def _varint(value: int) -> bytes:
    return bytes([value]) if value < 0x80 else bytes([value & 0x7F | 0x80]) + _varint(value >> 7)
