"""The trials that a method may learn from, and how they are split for validation."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edge.features import FeatureSet
from firmware_bridge.arrays import Bools, Floats, Ints
from firmware_bridge.errors import MudriveError
from host.learning.runs import Run
from host.recordings import Event

_LATEST_LABEL_DELAY_S = 1.5
_MOST_FOLDS = 5


class Trial(NamedTuple):
    """One stretch of one class. Rest counts too."""

    run: Run
    event: Event

    def steps(self, t: Floats, window_s: float) -> Bools:
        """The steps whose windows stand for this trial's class."""
        delay_s = min(window_s, _LATEST_LABEL_DELAY_S, 0.75 * self.event.duration_s)
        return (t >= self.event.onset_s + delay_s) & (t <= self.event.end_s)


class Examples(NamedTuple):
    features: Floats
    labels: Ints
    """Indices into the data set's classes."""
    trial_numbers: Ints
    """Indices into the data set's trials. Windows of one trial overlap: never split them."""


@dataclass(frozen=True)
class Dataset:
    classes: tuple[str, ...]
    trials: tuple[Trial, ...]
    held_out: tuple[Trial, ...] = ()
    """No example shares a sample with a window that ends in one of these."""

    @property
    def runs(self) -> list[Run]:
        return list(dict.fromkeys(trial.run for trial in self.trials))

    @property
    def channels(self) -> tuple[str, ...]:
        return self.trials[0].run.channels

    def examples(self, feature_set: FeatureSet) -> Examples:
        features, labels, trial_numbers = [], [], []
        window_s = feature_set.window_s
        for run in self.runs:
            windows = run.windows(feature_set)
            usable = windows.valid.copy()
            for event in (trial.event for trial in self.held_out if trial.run is run):
                usable &= (windows.t <= event.onset_s - window_s) | (windows.t >= event.end_s + window_s)
            for number, trial in enumerate(self.trials):
                if trial.run is run:
                    rows = windows.features[usable & trial.steps(windows.t, window_s)]
                    features.append(rows)
                    labels += [self.classes.index(trial.event.label)] * len(rows)
                    trial_numbers += [number] * len(rows)
        for index, name in enumerate(self.classes):
            if labels.count(index) < 2:
                raise MudriveError(f"no usable window of {name} is left to learn from; {self._cure(feature_set)}")
        return Examples(np.concatenate(features), np.array(labels), np.array(trial_numbers))

    @property
    def splits_by_run(self) -> bool:
        """Whether whole runs can be held out with every class still left to learn from."""
        groups = self._run_groups()
        return len(groups) > 1 and all(
            {trial.event.label for trial in self.trials if trial.run not in group} == set(self.classes)
            for group in groups
        )

    def folds(self) -> Iterator[tuple["Dataset", tuple[Trial, ...]]]:
        """Training data and the trials held out from it: whole runs if possible, else whole trials."""
        if self.splits_by_run:
            groups = self._run_groups()
            fold_of = [next(i for i, group in enumerate(groups) if trial.run in group) for trial in self.trials]
        else:
            fold_of = self._consecutive_folds_per_class()
        for fold in sorted(set(fold_of)):
            test = tuple(trial for trial, number in zip(self.trials, fold_of, strict=True) if number == fold)
            train = tuple(trial for trial, number in zip(self.trials, fold_of, strict=True) if number != fold)
            yield Dataset(self.classes, train, self.held_out + test), test

    def _run_groups(self) -> list[list[Run]]:
        runs = self.runs
        return [runs[start::_MOST_FOLDS] for start in range(min(_MOST_FOLDS, len(runs)))]

    def _consecutive_folds_per_class(self) -> list[int]:
        totals, seen = Counter(trial.event.label for trial in self.trials), Counter[str]()
        fold_of = []
        for trial in self.trials:
            fold_of.append(seen[trial.event.label] * _MOST_FOLDS // totals[trial.event.label])
            seen[trial.event.label] += 1
        return fold_of

    def _cure(self, feature_set: FeatureSet) -> str:
        for run in self.runs:
            windows = run.windows(feature_set)
            if windows.problem and windows.valid.mean() < 0.5:
                return f"{run.recording.name} has {windows.problem}: leave bad channels out with --channels"
        return f"record more trials, each longer than {feature_set.window_s:g} s"
