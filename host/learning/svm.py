"""Support vector machines, one class against the others, calibrated on trials that they did not see."""

from typing import Any

import numpy as np
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

from firmware_bridge.arrays import Bools, Floats, Ints
from host.learning.calibration import calibrate, softmax_classifier
from host.learning.dataset import Examples
from host.learning.splits import thin, trial_folds
from host.learning.transformers import RbfKernel

# Neighbouring windows nearly repeat each other, while training time and the model's size grow with their number.
_MOST_WINDOWS = 900
_LINEAR_COST, _RBF_COST = 0.01, 1.0


def fit_svm(examples: Examples, *, rbf: bool) -> Any:
    examples = thin(examples, _MOST_WINDOWS)
    scaler = StandardScaler().fit(examples.features)
    scaled = scaler.transform(examples.features)
    gamma = 1 / scaled.shape[1]
    inputs = RbfKernel(scaled, gamma).transform(scaled) if rbf else scaled
    fit_margins = _fit_kernel_margins if rbf else _fit_linear_margins

    class_count = examples.labels.max() + 1
    margins = np.zeros((len(inputs), class_count))
    for held_out in trial_folds(examples):
        weights, offsets = fit_margins(inputs, examples.labels, ~held_out)
        margins[held_out] = inputs[held_out] @ weights + offsets
    slope, shifts = calibrate(margins, examples, offset_groups=np.eye(class_count)[1:])

    weights, offsets = fit_margins(inputs, examples.labels, np.ones(len(inputs), bool))
    if not rbf:
        return make_pipeline(scaler, softmax_classifier(slope * weights, slope * offsets + shifts))
    support = weights.any(axis=1)
    last = softmax_classifier(slope * weights[support], slope * offsets + shifts)
    return make_pipeline(scaler, RbfKernel(scaled[support], gamma), last)


def _fit_linear_margins(features: Floats, labels: Ints, used: Bools) -> tuple[Floats, Floats]:
    """Weights, (features, classes), and offsets."""
    machines = [
        LinearSVC(C=_LINEAR_COST, class_weight="balanced", dual=False).fit(features[used], labels[used] == label)
        for label in np.unique(labels)
    ]
    return np.vstack([m.coef_ for m in machines]).T, np.concatenate([m.intercept_ for m in machines])


def _fit_kernel_margins(kernel: Floats, labels: Ints, used: Bools) -> tuple[Floats, Floats]:
    """Weights, (windows, classes), that are zero except for support vectors, and offsets."""
    rows, class_count = np.flatnonzero(used), labels.max() + 1
    among_used = kernel[np.ix_(rows, rows)]
    weights, offsets = np.zeros((len(kernel), class_count)), np.zeros(class_count)
    for label in range(class_count):
        machine = SVC(C=_RBF_COST, kernel="precomputed", class_weight="balanced").fit(among_used, labels[rows] == label)
        weights[rows[machine.support_], label], offsets[label] = machine.dual_coef_[0], machine.intercept_[0]
    return weights, offsets
