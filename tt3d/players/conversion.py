"""Turns BlazePose's TFLite networks into ONNX, so that one runtime serves every stage.

    python -m tt3d.players.conversion SOURCE TARGET OUTPUT...

It runs once, in a process of its own, so that no analysis keeps `onnx` in memory. Numbers of fields
and operators are those of TensorFlow Lite's `schema.fbs`.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from flatbuffers import number_types
from flatbuffers.table import Table
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, checker, helper, numpy_helper


class _Code(IntEnum):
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
# The input is (1, height, width, 3), as in the TFLite file. The outputs keep their layout too.
_INPUT = "rgb"
# Stated, since the newest that `onnx` knows can be too new for the installed runtime.
_IR_VERSION, _OPERATOR_SET = 7, 13
_CHANNELS_FIRST, _CHANNELS_LAST = (0, 3, 1, 2), (0, 2, 3, 1)
_SAME_PADDING, _RELU6 = 0, 3
# The field of each operator's options that names its activation.
_ACTIVATION_FIELDS = {_Code.ADD: 0, _Code.CONV_2D: 3, _Code.DEPTHWISE_CONV_2D: 4}


class _Record:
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

    def record(self, field: int) -> _Record:
        table = self._table
        return _Record(table.Bytes, table.Indirect(table.Pos + table.Offset(4 + 2 * field)))

    def records(self, field: int) -> list[_Record]:
        table, offset = self._table, self._table.Offset(4 + 2 * field)
        starts = table.Vector(offset) + 4 * np.arange(table.VectorLen(offset))
        return [_Record(table.Bytes, table.Indirect(start)) for start in starts.tolist()]


@dataclass(frozen=True, eq=False)
class _Operator:
    """One step of a network. Tensors are known by their number."""

    code: _Code
    inputs: list[int]
    output: int
    options: _Record


@dataclass(frozen=True, eq=False)
class _Graph:
    """A network with one input. Pictures are (1, height, width, channels)."""

    input: int
    outputs: list[int]
    operators: list[_Operator]
    shapes: list[list[int]]
    constants: dict[int, NDArray[Any]]
    """Dense, and with 32 bits for each number."""


def _read_tflite(content: bytes) -> _Graph:
    """The file's first graph, with the operators that only unpack weights already carried out."""
    model = _Record(content, int.from_bytes(content[:4], "little"))
    graph, buffers = model.records(2)[0], model.records(4)
    codes = [_Code(code.byte(0)) for code in model.records(1)]
    tensors = graph.records(0)
    constants = {
        number: _values(tensor, raw)
        for number, tensor in enumerate(tensors)
        if len(raw := buffers[tensor.integer(2)].array(0, "u1"))
    }
    operators = []
    for step in graph.records(3):
        code, inputs, output = codes[step.integer(0)], step.array(1).tolist(), int(step.array(2)[0])
        if code in (_Code.DEQUANTIZE, _Code.DENSIFY):
            constants[output] = constants[inputs[0]]
        else:
            operators.append(
                _Operator(code, inputs, output, step.record(4) if step.has(4) else step)
            )
    shapes = [tensor.array(0).tolist() for tensor in tensors]
    return _Graph(int(graph.array(1)[0]), graph.array(2).tolist(), operators, shapes, constants)


def _values(tensor: _Record, raw: NDArray[Any]) -> NDArray[Any]:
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


def to_onnx(tflite: bytes, wanted: Sequence[int]) -> bytes:
    """Return the network with the wanted outputs, less the operators that only the others need."""
    graph = _read_tflite(tflite)
    outputs = [graph.outputs[number] for number in wanted]
    needed, kept = set(outputs), []
    for operator in reversed(graph.operators):
        if operator.output in needed:
            kept.append(operator)
            needed.update(operator.inputs)
    translator = _Translator(graph)
    for operator in reversed(kept):
        translator.add(operator)
    return translator.model(outputs)


class _Translator:
    """Inside the ONNX graph, pictures have their channels first."""

    def __init__(self, graph: _Graph) -> None:
        self._graph = graph
        self._nodes: list[NodeProto] = []
        self._constants: list[TensorProto] = []
        self._names = {graph.input: self._node("Transpose", _INPUT, perm=_CHANNELS_FIRST)}
        # Padding is left to the convolution that follows, which does it without a copy.
        self._pads: dict[int, list[int]] = {}

    def model(self, outputs: Sequence[int]) -> bytes:
        shapes, value = self._graph.shapes, helper.make_tensor_value_info
        taken = [value(_INPUT, TensorProto.FLOAT, shapes[self._graph.input])]
        given = [value(self._as_in_tflite(t), TensorProto.FLOAT, shapes[t]) for t in outputs]
        model = helper.make_model(
            helper.make_graph(self._nodes, "graph", taken, given, self._constants),
            ir_version=_IR_VERSION,
            opset_imports=[helper.make_opsetid("", _OPERATOR_SET)],
        )
        checker.check_model(model)
        return bytes(model.SerializeToString())

    def _constant(self, values: NDArray[Any]) -> str:
        kind = np.float32 if values.dtype.kind == "f" else np.int64
        name = f"constant{len(self._constants)}"
        self._constants.append(numpy_helper.from_array(values.astype(kind), name))
        return name

    def _node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        name = f"tensor{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, inputs, [name], **attributes))
        return name

    def _as_in_tflite(self, tensor: int) -> str:
        if len(self._graph.shapes[tensor]) < len(_CHANNELS_LAST):
            return self._names[tensor]
        return self._node("Transpose", self._names[tensor], perm=_CHANNELS_LAST)

    def add(self, operator: _Operator) -> None:
        name = self._translate(operator)
        field = _ACTIVATION_FIELDS.get(operator.code)
        if field is not None and operator.options.byte(field) == _RELU6:
            name = self._node("Clip", name, *(self._constant(np.array(x)) for x in (0.0, 6.0)))
        self._names[operator.output] = name

    def _translate(self, operator: _Operator) -> str:
        shape = np.array(self._graph.shapes[operator.output])
        inputs = [self._names[tensor] for tensor in operator.inputs if tensor in self._names]
        match operator.code:
            case _Code.PAD:
                pads = self._graph.constants[operator.inputs[1]]
                self._pads[operator.output] = pads[1:3].T.ravel().tolist()
                return inputs[0]
            case _Code.CONV_2D | _Code.DEPTHWISE_CONV_2D:
                return self._convolution(operator)
            case _Code.MAX_POOL_2D:
                return self._node("MaxPool", *inputs, kernel_shape=(2, 2), strides=(2, 2))
            case _Code.RESIZE_BILINEAR:
                scales = self._constant(np.array([1.0, 1.0, 2.0, 2.0]))
                return self._node("Resize", inputs[0], "", scales, mode="linear")
            case _Code.DEPTH_TO_SPACE:
                return self._node("DepthToSpace", *inputs, blocksize=operator.options.integer(0))
            case _Code.RESHAPE:
                source = self._as_in_tflite(operator.inputs[0])
                return self._node("Reshape", source, self._constant(shape))
            case _Code.CONCATENATION:
                return self._node("Concat", *inputs, axis=operator.options.integer(0))
        return self._node({_Code.ADD: "Add", _Code.LOGISTIC: "Sigmoid"}[operator.code], *inputs)

    def _convolution(self, operator: _Operator) -> str:
        source, options = operator.inputs[0], operator.options
        weights, biases = (self._graph.constants[tensor] for tensor in operator.inputs[1:])
        is_depthwise = operator.code == _Code.DEPTHWISE_CONV_2D
        weights = weights.transpose((3, 0, 1, 2) if is_depthwise else _CHANNELS_FIRST)
        stride, pads = options.integer(1), self._pads.get(source, [0, 0, 0, 0])
        if options.byte(0) == _SAME_PADDING:
            before, after = (self._graph.shapes[t][1] for t in (source, operator.output))
            lacking = max((after - 1) * stride + weights.shape[2] - before, 0)
            pads = [lacking // 2] * 2 + [lacking - lacking // 2] * 2
        return self._node(
            "Conv",
            self._names[source],
            self._constant(weights),
            self._constant(biases),
            strides=(stride, stride),
            pads=pads,
            group=len(weights) if is_depthwise else 1,
        )


if __name__ == "__main__":
    source, target, *numbers = sys.argv[1:]
    Path(target).write_bytes(to_onnx(Path(source).read_bytes(), [int(n) for n in numbers]))
