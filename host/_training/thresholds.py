"""Sets the evidence thresholds from held-out timelines."""

from collections.abc import Sequence

import numpy as np

from edge._evidence import REST, EvidenceSettings
from host._training.scores import count_commands
from host._training.validation import Timeline

_CANDIDATES = np.round(np.arange(0.99, 0.34, -0.01), 2).tolist()
_THRESHOLD_WITHOUT_REST = 0.85


def settings_at(threshold: float, classes: Sequence[str]) -> EvidenceSettings:
    return EvidenceSettings(thresholds={name: threshold for name in classes if name != REST})


def choose_evidence(timelines: Sequence[Timeline], classes: Sequence[str], false_per_min: float) -> EvidenceSettings:
    """The lowest threshold at which, and above which, false commands stay within the budget."""
    if REST not in classes:
        return settings_at(_THRESHOLD_WITHOUT_REST, classes)
    chosen = settings_at(_CANDIDATES[0], classes)
    for threshold in _CANDIDATES:
        settings = settings_at(threshold, classes)
        if threshold <= 1 / len(classes) or count_commands(timelines, classes, settings).false_per_min > false_per_min:
            break
        chosen = settings
    return chosen
