"""Opens ONNX models, the one way for every stage."""

import os
from functools import cache
from pathlib import Path

os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")

import onnxruntime

from tt3d.domain.errors import ModelError

_GPU_PROVIDERS = ("CUDAExecutionProvider", "ROCMExecutionProvider", "DmlExecutionProvider")


@cache
def open_network(path: Path) -> onnxruntime.InferenceSession:
    """A session on a GPU if the installed runtime has one, else on one CPU thread.

    One thread, because an analysis fills the cores with one process each.
    """
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1
    options.inter_op_num_threads = 1
    # Each network would keep the most memory that it ever needed.
    options.enable_cpu_mem_arena = False
    options.log_severity_level = 3
    available = onnxruntime.get_available_providers()
    providers = [name for name in _GPU_PROVIDERS if name in available] + ["CPUExecutionProvider"]
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=providers)
    except Exception as error:  # The runtime's errors share no base class.
        raise ModelError(f"{path.name} cannot be loaded as an ONNX model: {error}") from error
