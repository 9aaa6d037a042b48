"""`--method auto`: picks a method, and scores the picking itself by nested validation."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from firmware_bridge.errors import MudriveError
from firmware_bridge.kinds import kinds_in
from host.learning import Dataset
from host.methods import DEFAULT_METHOD, FitOptions, Model, find_method
from host.training.scores import trial_scores
from host.training.validation import Timeline, held_out_timelines

_log = logging.getLogger(__name__)


class Comparison(NamedTuple):
    winner: str
    accuracies: dict[str, float]
    """Held out, but the winner's is the best of several and so flatters it."""
    nested_timelines: list[Timeline]
    """Each fold's come from the method that won inside that fold's training data."""


def compare_methods(dataset: Dataset, options: FitOptions, methods: Sequence[str] | None = None) -> Comparison:
    folds = [train for train, _ in dataset.folds()]
    accuracies, inner_accuracies = {}, {}
    # The default goes first, so that it wins ties.
    for name in methods or sorted(kinds_in("host.methods"), key=lambda name: name != DEFAULT_METHOD):
        _log.info("validating %s ...", name)
        try:
            scores = [_accuracy(name, part, options) for part in (dataset, *folds)]
        except MudriveError as error:
            if name == DEFAULT_METHOD:
                raise
            _log.info("left out %s: %s", name, error)
            continue
        accuracies[name], *inner_accuracies[name] = scores

    def fit_inner_winner(train: Dataset) -> Model:
        fold = folds.index(train)
        return find_method(max(accuracies, key=lambda name: inner_accuracies[name][fold])).fit(train, options)

    winner = max(accuracies, key=accuracies.__getitem__)
    return Comparison(winner, accuracies, held_out_timelines(dataset, fit_inner_winner))


def _accuracy(method: str, dataset: Dataset, options: FitOptions) -> float:
    timelines = held_out_timelines(dataset, partial(find_method(method).fit, options=options))
    return float(trial_scores(timelines, dataset.classes, dataset.classes)["balanced_accuracy"])
