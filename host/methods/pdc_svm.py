"""Liang et al.: out/in rates of partial directed coherence between MEMD modes, floating selection, then an SVM."""

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline

from edge.features import pdc
from firmware_bridge.errors import MudriveError
from host.learning import Dataset, Examples, fit_classifier, leave_one_out_error, select_features
from host.methods.common.contract import FitOptions, Model

CHANNELS = ("FC3", "FCz", "FC4", "C3", "Cz", "C4", "CP3", "CPz", "CP4")
MOST_FEATURES = 9

_MOST_CHANNELS = 64


def check_channel_count(count: int) -> None:
    if not 2 <= count <= _MOST_CHANNELS:
        raise MudriveError(
            f"pdc-svm models the flow between 2 to {_MOST_CHANNELS} channels, not {count}; "
            "use other channels or another method"
        )


def mode_pools(channel_count: int) -> dict[str, range]:
    """The features of each mode alone, and of all together."""
    alone = {f"IMF{m + 1}": range(m * channel_count, (m + 1) * channel_count) for m in range(pdc.MODE_COUNT)}
    return {**alone, "+".join(alone): range(pdc.MODE_COUNT * channel_count)}


def fit(dataset: Dataset, options: FitOptions) -> Model:
    check_channel_count(len(dataset.channels))
    feature_set = pdc.Features.usual(len(dataset.channels))
    examples = _without_repeats(dataset.examples(feature_set))

    _, first_rows = np.unique(examples.trial_numbers, return_index=True)
    trial_means = [
        examples.features[examples.trial_numbers == n].mean(axis=0) for n in examples.trial_numbers[first_rows]
    ]
    criterion = leave_one_out_error(np.array(trial_means), examples.labels[first_rows])
    best = min(
        select_features(criterion, pool, most=MOST_FEATURES) for pool in mode_pools(len(dataset.channels)).values()
    )

    selection = ColumnTransformer([("chosen", "passthrough", list(best.columns))])
    chosen = examples._replace(features=selection.fit_transform(examples.features))
    classifier = fit_classifier(options.classifier or "svm-linear", chosen)
    return Model(feature_set, Pipeline([("selection", selection), ("classifier", classifier)]))


def _without_repeats(examples: Examples) -> Examples:
    """The steps between updates repeat a window, which would only slow the SVM."""
    features, labels, trial_numbers = examples
    fresh = np.r_[True, np.diff(features, axis=0).any(axis=1) | (np.diff(trial_numbers) != 0)]
    return Examples(features[fresh], labels[fresh], trial_numbers[fresh])
