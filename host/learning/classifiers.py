"""The classifiers that follow any feature set."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from firmware_bridge.errors import MudriveError
from host.learning.dataset import Examples
from host.learning.splits import take, trial_folds
from host.learning.svm import fit_svm

CLASSIFIERS = ("lda", "svm-linear", "svm-rbf")

# Ledoit-Wolf takes overlapping windows for independent ones and shrinks far too little.
_LDA_SHRINKAGE = 0.6


def fit_classifier(name: str, examples: Examples, *, lda_shrinkage: float = _LDA_SHRINKAGE) -> Any:
    """A fitted scikit-learn estimator whose probabilities assume equally likely classes."""
    kind = name.strip().lower()
    if kind not in CLASSIFIERS:
        raise MudriveError(f"unknown classifier {name!r}; choose one of: {', '.join(CLASSIFIERS)}")
    if kind != "lda":
        return fit_svm(examples, rbf=kind == "svm-rbf")
    class_count = examples.labels.max() + 1
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage=lda_shrinkage, priors=np.full(class_count, 1 / class_count))
    return lda.fit(examples.features, examples.labels)


def fit_for_few_features(name: str | None, examples: Examples) -> Any:
    """LDA unless `name` says otherwise. With a few dozen features at most, it needs little shrinkage."""
    return fit_classifier(name or "lda", examples, lda_shrinkage=0.1)


def held_out_loss(examples: Examples, fit: Callable[[Examples], Any] | None = None) -> float:
    """The log loss on held-out whole trials, with equal weight on each class. `fit` defaults to LDA."""
    losses = np.zeros(len(examples.labels))
    for held_out in trial_folds(examples):
        training = take(examples, ~held_out)
        classifier = fit(training) if fit else fit_for_few_features("lda", training)
        p = classifier.predict_proba(examples.features[held_out])
        losses[held_out] = -np.log(p[np.arange(len(p)), examples.labels[held_out]] + 1e-6)
    return float(np.mean(np.bincount(examples.labels, losses) / np.bincount(examples.labels)))
