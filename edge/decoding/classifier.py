"""Runs a bundle's ONNX model."""

import numpy as np
import onnxruntime

from firmware_bridge.arrays import Floats

INPUT_NAME, OUTPUT_NAME = "features", "probabilities"


def open_session(model: bytes) -> onnxruntime.InferenceSession:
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
    """One window at a time, through buffers that are bound once."""

    def __init__(self, model: bytes, *, feature_count: int, class_count: int) -> None:
        self._session = open_session(model)
        self._input, self._output = np.zeros(feature_count, np.float32), np.zeros(class_count, np.float32)
        self._binding = self._session.io_binding()
        self._binding.bind_input(INPUT_NAME, "cpu", 0, np.float32, (1, feature_count), self._input.ctypes.data)
        self._binding.bind_output(OUTPUT_NAME, "cpu", 0, np.float32, (1, class_count), self._output.ctypes.data)

    def probabilities(self, features: Floats) -> Floats:
        self._input[...] = features
        self._session.run_with_iobinding(self._binding)
        return self._output.astype(np.float64)
