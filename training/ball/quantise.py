"""Turns the network's convolutions into 8-bit ones, which take less time, and reads them back."""

from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import onnx
import onnxruntime
from onnxruntime.quantization import QuantType, quantize_static

from tt3d.domain.arrays import Floats, Image


def quantise(path: Path, batches: Sequence[Image]) -> None:
    """In place, in a model as `torch.onnx.export` wrote it. The patches set each layer's range."""
    # The runtime's portable optimisations turn the mixed and normalised weights into plain ones.
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    options.optimized_model_filepath = str(path)
    onnxruntime.InferenceSession(path.read_bytes(), options)
    feeds = iter([{"patches": patches} for patches in batches])
    quantize_static(
        path,
        path,
        SimpleNamespace(get_next=lambda: next(feeds, None)),
        op_types_to_quantize=["Conv", "Relu"],
        per_channel=True,
        # Sums of full 8-bit weights overflow on x86 processors without VNNI.
        reduce_range=True,
        activation_type=QuantType.QUInt8,
    )
    model = onnx.load(path)
    del model.opset_import[1:]
    _keep_pixels_whole(model.graph)
    onnx.checker.check_model(model)
    onnx.save(model, path)


def read_weights(path: Path) -> list[tuple[Floats, Floats]]:
    """The weight and the bias of each layer of a quantised network, in order, as floats."""
    graph = onnx.load(path).graph
    values = {one.name: onnx.numpy_helper.to_array(one) for one in graph.initializer}
    for node in graph.node:
        if node.op_type == "DequantizeLinear" and node.input[0] in values:
            levels, scale, zero = (values[name].astype(np.float32) for name in node.input)
            values[node.output[0]] = ((levels.T - zero) * scale).T
    layers = [node for node in graph.node if node.op_type in ("Conv", "Gemm")]
    return [(values[node.input[1]], values[node.input[2]]) for node in layers]


def _keep_pixels_whole(graph: onnx.GraphProto) -> None:
    """Pixels are 8-bit already, so the steps to floats and back are removed."""
    to_float = next(node for node in graph.node if node.op_type == "Cast")
    back = next(node for node in graph.node if to_float.output[0] in node.input)
    scale = next(one for one in graph.initializer if one.name == back.input[1])
    if onnx.numpy_helper.to_array(scale) != 1:
        raise ValueError("The patches have to hold every level up to white.")
    next(node for node in graph.node if back.output[0] in node.input).input[0] = to_float.input[0]
    graph.node.remove(to_float)
    graph.node.remove(back)
