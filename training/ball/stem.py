"""Rewrites the network's first convolution for speed. The output is the same.

ONNX Runtime has no fast kernel for nine channels, so that one convolution took two thirds of the
network's time. Its 4 x 4 kernel with a stride of 2 equals a 2 x 2 kernel on 36 channels.
"""

import argparse
from pathlib import Path

import onnx
import onnxruntime
from onnx import helper, numpy_helper


def fold_stem(path: Path) -> None:
    """In place, in a model as `torch.onnx.export` wrote it."""
    # The runtime's portable optimisations turn the mixed and normalised weights into plain ones.
    options = onnxruntime.SessionOptions()
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
    options.optimized_model_filepath = str(path)
    onnxruntime.InferenceSession(path.read_bytes(), options)
    model = onnx.load(path)
    del model.opset_import[1:]
    graph = model.graph
    at, stem = next((at, node) for at, node in enumerate(graph.node) if node.op_type == "Conv")
    planes, weights_name, *bias = stem.input
    weights = next(one for one in graph.initializer if one.name == weights_name)
    outputs, channels, _, _ = weights.dims
    blocks = numpy_helper.to_array(weights).reshape(outputs, channels, 2, 2, 2, 2)
    folded = blocks.transpose(0, 3, 5, 1, 2, 4).reshape(outputs, 4 * channels, 2, 2)
    graph.initializer.append(numpy_helper.from_array(folded, "stem"))
    nodes = [
        helper.make_node("SpaceToDepth", [planes], ["blocks"], blocksize=2),
        helper.make_node("Conv", ["blocks", "stem", *bias], list(stem.output)),
    ]
    graph.initializer.remove(weights)
    graph.node.remove(stem)
    for node in reversed(nodes):
        graph.node.insert(at, node)
    onnx.checker.check_model(model)
    onnx.save(model, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path)
    fold_stem(parser.parse_args().model)
