"""Runs a bundle's ONNX model."""

from typing import Any

import numpy as np

from edge.decoding.linear_onnx import read_linear
from edge.signal import lean_kernel
from firmware_bridge.arrays import Floats

INPUT_NAME, OUTPUT_NAME = "features", "probabilities"


def open_session(model: bytes) -> Any:
    import onnxruntime  # 25 MB, which a linear model does without

    options = onnxruntime.SessionOptions()
    # By default idle worker threads spin, which costs whole cores for a model this small.
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_session_config_entry("session.inter_op.allow_spinning", "0")
    # Planning memory for a few values costs more than it saves.
    options.enable_mem_pattern = options.enable_cpu_mem_arena = False
    options.log_severity_level = 4
    return onnxruntime.InferenceSession(model, options, providers=["CPUExecutionProvider"])


class Classifier:
    """One window at a time. A lone linear layer runs in a kernel, and any other model in onnxruntime."""

    def __init__(self, model: bytes, *, feature_count: int, class_count: int) -> None:
        shape = (class_count, feature_count)
        self._linear = read_linear(model, input_name=INPUT_NAME, output_name=OUTPUT_NAME, shape=shape)
        self._p = np.zeros(class_count)
        if self._linear:
            return
        self._session = open_session(model)
        self._input, self._output = np.zeros(feature_count, np.float32), np.zeros(class_count, np.float32)
        self._binding = self._session.io_binding()
        self._binding.bind_input(INPUT_NAME, "cpu", 0, np.float32, (1, feature_count), self._input.ctypes.data)
        self._binding.bind_output(OUTPUT_NAME, "cpu", 0, np.float32, (1, class_count), self._output.ctypes.data)

    def probabilities(self, features: Floats) -> Floats:
        """Overwritten by the next call."""
        if self._linear:
            weights, intercepts, softmax = self._linear
            _classify(features, weights, intercepts, softmax, self._p)
        else:
            self._input[...] = features
            self._session.run_with_iobinding(self._binding)
            self._p[...] = self._output
        return self._p


@lean_kernel
def _classify(features: Floats, weights: Floats, intercepts: Floats, softmax: bool, p: Floats) -> None:
    highest, total = -np.inf, 0.0
    for c in range(len(p)):
        score = intercepts[c]
        for k in range(len(features)):
            score += weights[c, k] * features[k]
        p[c], highest = score, max(highest, score)
    for c in range(len(p)):
        p[c] = np.exp(p[c] - highest) if softmax else 1 / (1 + np.exp(-p[c]))
        total += p[c]
    for c in range(len(p) if softmax else 0):
        p[c] /= total
