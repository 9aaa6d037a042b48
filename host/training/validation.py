"""Probabilities for every step of the training runs, each from a model that never saw that trial."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from edge.decoding import REST, log_odds
from firmware_bridge.arrays import Floats
from host.learning import Dataset, Trial
from host.methods import Model


@dataclass(frozen=True)
class Timeline:
    """One run's steps."""

    trials: tuple[Trial, ...]
    t: Floats
    p: Floats
    """(steps, classes), NaN where there is no valid window."""
    window_s: float
    rest_log_odds: tuple[float, ...] | None = None
    """Of the model that gave `p`."""


def rest_log_odds(model: Model, dataset: Dataset) -> tuple[float, ...] | None:
    """Where the evidence's drift tracking should keep this model at rest."""
    if REST not in dataset.classes:
        return None
    examples = dataset.examples(model.feature_set)
    p = model.classifier.predict_proba(examples.features[examples.labels == dataset.classes.index(REST)])
    return tuple(log_odds(p, dataset.classes).mean(axis=0).round(4).tolist())


def held_out_timelines(dataset: Dataset, fit: Callable[[Dataset], Model]) -> list[Timeline]:
    timelines = {}
    for train, test in dataset.folds():
        model = fit(train)
        for run in dict.fromkeys(trial.run for trial in test):
            t, p = model.probabilities(run)
            if run not in timelines:
                trials = tuple(trial for trial in dataset.trials if trial.run is run)
                timelines[run] = Timeline(
                    trials, t, np.full_like(p, np.nan), model.feature_set.window_s, rest_log_odds(model, train)
                )
            for event in (trial.event for trial in test if trial.run is run):
                steps = (t > event.onset_s) & (t <= _next_onset_s(timelines[run], event.end_s))
                timelines[run].p[steps] = p[steps]
    return [timelines[run] for run in dataset.runs]


def _next_onset_s(timeline: Timeline, end_s: float) -> float:
    """A short pause after a trial belongs to it, so that evidence is not cut off between trials."""
    onsets_s = (trial.event.onset_s for trial in timeline.trials if end_s <= trial.event.onset_s <= end_s + 1)
    return min(onsets_s, default=end_s + 1)
