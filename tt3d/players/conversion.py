"""Turns BlazePose's TFLite networks into ONNX, so that one runtime serves every stage."""

from collections.abc import Sequence

import numpy as np

from tt3d.players.onnx_file import OnnxWriter
from tt3d.players.tflite import Code, Graph, Operator, read_tflite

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
