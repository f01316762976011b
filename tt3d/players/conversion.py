"""Turns BlazePose's TFLite networks into ONNX, so that one runtime serves every stage.

Numbers of fields and operators are those of TensorFlow Lite's `schema.fbs`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from flatbuffers import number_types
from flatbuffers.table import Table
from numpy.typing import NDArray

from tt3d.players.onnx_file import OnnxWriter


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


INPUT = "rgb"
"""(1, height, width, 3), as in the TFLite file. The outputs keep their layout too."""

_CHANNELS_FIRST, _CHANNELS_LAST = (0, 3, 1, 2), (0, 2, 3, 1)
_SAME_PADDING, _RELU6 = 0, 3
# The field of each operator's options that names its activation.
_ACTIVATION_FIELDS = {Code.ADD: 0, Code.CONV_2D: 3, Code.DEPTHWISE_CONV_2D: 4}


def to_onnx(tflite: bytes, wanted: Sequence[int]) -> bytes:
    """The network with these of its outputs, less the operators that only the others need."""
    graph = read_tflite(tflite)
    outputs = [graph.outputs[number] for number in wanted]
    needed, kept = set(outputs), []
    for operator in reversed(graph.operators):
        if operator.output in needed:
            kept.append(operator)
            needed.update(operator.inputs)
    translator = _Translator(graph)
    for operator in reversed(kept):
        translator.add(operator)
    names = [translator.as_in_tflite(output) for output in outputs]
    return translator.writer.model(INPUT, graph.shapes[graph.input], names)


class _Translator:
    """Inside the ONNX graph, pictures have their channels first."""

    def __init__(self, graph: Graph) -> None:
        self.writer, self._graph = OnnxWriter(), graph
        self._names = {graph.input: self.writer.node("Transpose", INPUT, perm=_CHANNELS_FIRST)}
        # Padding is left to the convolution that follows, which does it without a copy.
        self._pads: dict[int, list[int]] = {}

    def as_in_tflite(self, tensor: int) -> str:
        if len(self._graph.shapes[tensor]) < len(_CHANNELS_LAST):
            return self._names[tensor]
        return self.writer.node("Transpose", self._names[tensor], perm=_CHANNELS_LAST)

    def add(self, operator: Operator) -> None:
        name, writer = self._translate(operator), self.writer
        field = _ACTIVATION_FIELDS.get(operator.code)
        if field is not None and operator.options.byte(field) == _RELU6:
            name = writer.node("Clip", name, *(writer.constant(np.array(x)) for x in (0.0, 6.0)))
        self._names[operator.output] = name

    def _translate(self, operator: Operator) -> str:
        writer, shape = self.writer, np.array(self._graph.shapes[operator.output])
        inputs = [self._names[tensor] for tensor in operator.inputs if tensor in self._names]
        match operator.code:
            case Code.PAD:
                pads = self._graph.constants[operator.inputs[1]]
                self._pads[operator.output] = pads[1:3].T.ravel().tolist()
                return inputs[0]
            case Code.CONV_2D | Code.DEPTHWISE_CONV_2D:
                return self._convolution(operator)
            case Code.MAX_POOL_2D:
                return writer.node("MaxPool", *inputs, kernel_shape=(2, 2), strides=(2, 2))
            case Code.RESIZE_BILINEAR:
                scales = writer.constant(np.array([1.0, 1.0, 2.0, 2.0]))
                return writer.node("Resize", inputs[0], "", scales, mode="linear")
            case Code.DEPTH_TO_SPACE:
                return writer.node("DepthToSpace", *inputs, blocksize=operator.options.integer(0))
            case Code.RESHAPE:
                source = self.as_in_tflite(operator.inputs[0])
                return writer.node("Reshape", source, writer.constant(shape))
            case Code.CONCATENATION:
                return writer.node("Concat", *inputs, axis=operator.options.integer(0))
        return writer.node({Code.ADD: "Add", Code.LOGISTIC: "Sigmoid"}[operator.code], *inputs)

    def _convolution(self, operator: Operator) -> str:
        source, options = operator.inputs[0], operator.options
        weights, biases = (self._graph.constants[tensor] for tensor in operator.inputs[1:])
        is_depthwise = operator.code == Code.DEPTHWISE_CONV_2D
        weights = weights.transpose((3, 0, 1, 2) if is_depthwise else _CHANNELS_FIRST)
        stride, pads = options.integer(1), self._pads.get(source, [0, 0, 0, 0])
        if options.byte(0) == _SAME_PADDING:
            before, after = (self._graph.shapes[t][1] for t in (source, operator.output))
            lacking = max((after - 1) * stride + weights.shape[2] - before, 0)
            pads = [lacking // 2] * 2 + [lacking - lacking // 2] * 2
        return self.writer.node(
            "Conv",
            self._names[source],
            self.writer.constant(weights),
            self.writer.constant(biases),
            strides=(stride, stride),
            pads=pads,
            group=len(weights) if is_depthwise else 1,
        )
