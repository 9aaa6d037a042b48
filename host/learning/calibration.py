"""Turns a rule's scores (SVM margins, votes, distances from a threshold) into probabilities."""

from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax
from sklearn.linear_model import LogisticRegression

from firmware_bridge.arrays import Floats
from host.learning.dataset import Examples

_LEAST_SLOPE = 1e-3  # a rule that fails is made unsure, never turned upside down


def calibrate(scores: Floats, examples: Examples, *, offset_groups: Floats) -> tuple[float, Floats]:
    """Platt scaling: the slope and offsets with which softmax(slope * scores + offsets) fits the labels best.

    `scores` is (windows, classes). Each row of `offset_groups`, (groups, classes), marks classes that share one
    free offset. Classes count equally, whatever their number of windows.
    """
    labels, class_count = examples.labels, scores.shape[1]
    # Platt's soft targets, counted in trials: a few separable trials must not give certainty.
    doubt = 1 / (len(np.unique(examples.trial_numbers)) + class_count)
    targets = doubt + (1 - class_count * doubt) * np.eye(class_count)[labels]
    weights = 1 / (class_count * np.bincount(labels)[labels, None])
    spread = float(scores.std()) or 1.0
    scaled = scores / spread

    def loss(parameters: Floats) -> tuple[float, Floats]:
        log_p = log_softmax(parameters[0] * scaled + parameters[1:] @ offset_groups, axis=1)
        errors = weights * (np.exp(log_p) - targets)
        return -(weights * targets * log_p).sum(), np.r_[(errors * scaled).sum(), offset_groups @ errors.sum(axis=0)]

    bounds = [(_LEAST_SLOPE, None)] + [(None, None)] * len(offset_groups)
    best = minimize(loss, np.eye(len(bounds))[0], jac=True, bounds=bounds, method="L-BFGS-B").x
    return best[0] / spread, best[1:] @ offset_groups


def softmax_classifier(weights: Floats, offsets: Floats) -> Any:
    """The fitted estimator whose probabilities are softmax(features @ weights + offsets)."""
    classifier = LogisticRegression()
    classifier.classes_ = np.arange(len(offsets))
    if len(offsets) == 2:  # scikit-learn keeps only the difference
        weights, offsets = np.diff(weights), np.diff(offsets)
    classifier.coef_, classifier.intercept_ = np.ascontiguousarray(weights.T), offsets
    return classifier
