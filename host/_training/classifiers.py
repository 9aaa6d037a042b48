"""The classifiers that follow any feature set."""

from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from firmware_bridge._errors import MudriveError
from host._training.dataset import Examples
from host._training.svm import fit_svm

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
