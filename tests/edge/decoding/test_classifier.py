"""The kernel for linear models, against onnxruntime."""

import subprocess
import sys

import numpy as np
import pytest
from onnx import TensorProto, helper

from edge.decoding.classifier import Classifier, open_session
from edge.decoding.linear_onnx import read_linear

NAMES = {"input_name": "features", "output_name": "probabilities"}


def linear_model(class_count, transform, *, normalised=False):
    random, output = np.random.default_rng(0), "scores" if normalised else "probabilities"
    attributes = {
        "classlabels_ints": range(class_count),
        "coefficients": random.normal(size=class_count * 40),
        "intercepts": random.normal(size=class_count),
        "post_transform": transform,
    }
    nodes = [helper.make_node("LinearClassifier", ["features"], ["label", output], domain="ai.onnx.ml", **attributes)]
    nodes += [helper.make_node("Normalizer", [output], ["probabilities"], domain="ai.onnx.ml", norm="L1")] * normalised
    ends = [[helper.make_tensor_value_info(name, TensorProto.FLOAT, [None, None])] for name in NAMES.values()]
    opsets = [helper.make_opsetid("", 18), helper.make_opsetid("ai.onnx.ml", 3)]
    return helper.make_model(
        helper.make_graph(nodes, "m", *ends), opset_imports=opsets, ir_version=8
    ).SerializeToString()


@pytest.mark.parametrize("class_count", [2, 4])
@pytest.mark.parametrize(
    ("transform", "normalised", "is_read"),
    [("SOFTMAX", False, True), ("LOGISTIC", False, True), ("LOGISTIC", True, False), ("NONE", False, False)],
)
def test_it_gives_what_onnxruntime_gives(class_count, transform, normalised, is_read):
    model = linear_model(class_count, transform, normalised=normalised)
    assert bool(read_linear(model, shape=(class_count, 40), **NAMES)) == is_read
    features = np.random.default_rng(1).normal(size=(60, 40)) * np.geomspace(0.01, 1000, 60)[:, None]
    (expected,) = open_session(model).run(["probabilities"], {"features": features.astype(np.float32)})
    ours = Classifier(model, feature_count=40, class_count=class_count)
    np.testing.assert_allclose([ours.probabilities(row).copy() for row in features], expected, rtol=1e-4, atol=1e-4)


def test_a_model_of_another_size_or_cut_short_is_not_read():
    model = linear_model(3, "SOFTMAX")
    assert not read_linear(model, shape=(3, 41), **NAMES)
    assert not any(read_linear(model[:end], shape=(3, 40), **NAMES) for end in range(len(model) - 40))


def test_the_default_model_runs_without_onnxruntime(simulated_model):
    code = f"import sys, edge; edge.load_bundle({str(simulated_model)!r}); print('onnxruntime' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
