"""The classifiers that follow a feature set."""

from typing import Any

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from firmware_bridge._errors import MudriveError
from host._training.dataset import Examples

CLASSIFIERS = ("lda",)

# Ledoit-Wolf takes overlapping windows for independent ones and shrinks far too little.
_LDA_SHRINKAGE = 0.6


def fit_classifier(name: str, examples: Examples) -> Any:
    """A fitted scikit-learn estimator whose probabilities assume equally likely classes."""
    if name not in CLASSIFIERS:
        raise MudriveError(f"unknown classifier {name!r}; choose one of: {', '.join(CLASSIFIERS)}")
    class_count = examples.labels.max() + 1
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage=_LDA_SHRINKAGE, priors=np.full(class_count, 1 / class_count))
    return lda.fit(examples.features, examples.labels)
