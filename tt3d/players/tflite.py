"""Reads a TFLite file: as much of the format as BlazePose's two networks use.

Numbers of fields and operators are those of TensorFlow Lite's `schema.fbs`.
"""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from flatbuffers import number_types
from flatbuffers.table import Table
from numpy.typing import NDArray


class Code(IntEnum):
    """The operators that are understood."""

    ADD = 0
    CONCATENATION = 2
    CONV_2D = 3
    DEPTHWISE_CONV_2D = 4
    DEPTH_TO_SPACE = 5
    DEQUANTIZE = 6
    LOGISTIC = 14
    MAX_POOL_2D = 17
    RESHAPE = 22
    RESIZE_BILINEAR = 23
    PAD = 34
    DENSIFY = 124


_TENSOR_TYPES = {0: "<f4", 1: "<f2", 2: "<i4"}
_INDEX_TYPES = {1: "<i4", 2: "<u2", 3: "u1"}


class Record:
    """A FlatBuffers table, whose fields are known by their number."""

    def __init__(self, content: bytes, position: int) -> None:
        self._table = Table(content, position)

    def byte(self, field: int) -> int:
        return int(self._table.GetSlot(4 + 2 * field, 0, number_types.Int8Flags))

    def integer(self, field: int) -> int:
        return int(self._table.GetSlot(4 + 2 * field, 0, number_types.Int32Flags))

    def array(self, field: int, kind: str = "<i4") -> NDArray[Any]:
        table, offset = self._table, self._table.Offset(4 + 2 * field)
        if not offset:
            return np.empty(0, kind)
        return np.frombuffer(table.Bytes, kind, table.VectorLen(offset), table.Vector(offset))

    def has(self, field: int) -> bool:
        return bool(self._table.Offset(4 + 2 * field))

    def record(self, field: int) -> Record:
        table = self._table
        return Record(table.Bytes, table.Indirect(table.Pos + table.Offset(4 + 2 * field)))

    def records(self, field: int) -> list[Record]:
        table, offset = self._table, self._table.Offset(4 + 2 * field)
        starts = table.Vector(offset) + 4 * np.arange(table.VectorLen(offset))
        return [Record(table.Bytes, table.Indirect(start)) for start in starts.tolist()]


@dataclass(frozen=True, eq=False)
class Operator:
    """One step of a network. Tensors are known by their number."""

    code: Code
    inputs: list[int]
    output: int
    options: Record


@dataclass(frozen=True, eq=False)
class Graph:
    """A network with one input. Pictures are (1, height, width, channels)."""

    input: int
    outputs: list[int]
    operators: list[Operator]
    shapes: list[list[int]]
    constants: dict[int, NDArray[Any]]
    """Dense, and with 32 bits for each number."""


def read_tflite(content: bytes) -> Graph:
    """The file's first graph, with the operators that only unpack weights already carried out."""
    model = Record(content, int.from_bytes(content[:4], "little"))
    graph, buffers = model.records(2)[0], model.records(4)
    codes = [Code(code.byte(0)) for code in model.records(1)]
    tensors = graph.records(0)
    constants = {
        number: _values(tensor, raw)
        for number, tensor in enumerate(tensors)
        if len(raw := buffers[tensor.integer(2)].array(0, "u1"))
    }
    operators = []
    for step in graph.records(3):
        code, inputs, output = codes[step.integer(0)], step.array(1).tolist(), int(step.array(2)[0])
        if code in (Code.DEQUANTIZE, Code.DENSIFY):
            constants[output] = constants[inputs[0]]
        else:
            operators.append(
                Operator(code, inputs, output, step.record(4) if step.has(4) else step)
            )
    shapes = [tensor.array(0).tolist() for tensor in tensors]
    return Graph(int(graph.array(1)[0]), graph.array(2).tolist(), operators, shapes, constants)


def _values(tensor: Record, raw: NDArray[Any]) -> NDArray[Any]:
    values, shape = raw.view(_TENSOR_TYPES[tensor.byte(1)]), tensor.array(0)
    if values.dtype.kind == "f":
        values = values.astype(np.float32)
    if not tensor.has(6):
        return values.reshape(shape)
    # A sparse tensor's last axis is stored as compressed rows.
    axis = tensor.record(6).records(2)[-1]
    starts, columns = (axis.record(k + 1).array(0, _INDEX_TYPES[axis.byte(k)]) for k in (2, 4))
    dense = np.zeros((len(starts) - 1, shape[-1]), values.dtype)
    dense[np.repeat(np.arange(len(dense)), np.diff(starts.astype(int))), columns] = values
    return dense.reshape(shape)
