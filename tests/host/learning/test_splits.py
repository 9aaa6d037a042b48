"""Each window's features are its run and its time, so a test can see just what a fold learnt from."""

from collections import Counter
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from firmware_bridge.errors import MudriveError
from host.learning.dataset import Dataset, Examples, Trial
from host.learning.splits import thin, trial_folds
from host.recordings import Event
from host.training import validation

CLASSES = ("left", "right")
ONE_SECOND = SimpleNamespace(window_s=1.0)


class Clockwork:
    channels = ("C3",)

    def __init__(self, number, labels, *, every_s=4.0, others=()):
        self.number, self.t = number, np.arange(1, 16 * (every_s * len(labels) + 20)) / 16
        self.trials = tuple(Trial(self, Event(every_s * n, 4.0, label)) for n, label in enumerate(labels))
        self.recording = SimpleNamespace(tasks=[*(trial.event for trial in self.trials), *others])

    def on(self, _):
        return self

    def windows(self, _):
        features = np.column_stack([np.full(len(self.t), self.number), self.t])
        return SimpleNamespace(t=self.t, features=features, valid=self.t >= 1)


def dataset_of(*runs):
    return Dataset(CLASSES, sum((run.trials for run in runs), ()))


def assert_apart(train, test, feature_set=ONE_SECOND):
    numbers, ends_s = train.examples(feature_set).features.T
    for run, event in test:
        # The first window that ends in the stretch began a window's length before it.
        shares = (ends_s > event.onset_s - feature_set.window_s) & (ends_s - feature_set.window_s < event.end_s)
        assert not (shares & (numbers == run.number)).any()


@pytest.mark.parametrize("window_s", [1.0, 2.0])
def test_no_fold_nor_any_fold_inside_it_learns_a_sample_that_is_held_out(window_s):
    feature_set = SimpleNamespace(window_s=window_s)
    for train, test in dataset_of(Clockwork(0, CLASSES * 10)).folds():
        assert_apart(train, test, feature_set)
        for inner_train, inner_test in train.folds():
            assert_apart(inner_train, test + inner_test, feature_set)


@pytest.mark.parametrize(("run_count", "fold_count"), [(2, 2), (3, 3), (7, 5)])
def test_whole_runs_are_held_out_once_each_and_cost_the_others_nothing(run_count, fold_count):
    dataset = dataset_of(*(Clockwork(n, CLASSES * 2) for n in range(run_count)))
    folds, windows_a_run = list(dataset.folds()), len(dataset.examples(ONE_SECOND).labels) / run_count
    assert len(folds) == fold_count
    assert dataset.growth_over_folds == fold_count / (fold_count - 1)
    assert Counter(trial for _, test in folds for trial in test) == Counter(dataset.trials)
    for train, test in folds:
        assert not set(train.runs) & {trial.run for trial in test}
        assert len(train.examples(ONE_SECOND).labels) == windows_a_run * len(train.runs)


def test_runs_of_one_class_each_are_split_into_consecutive_trials():
    dataset = dataset_of(Clockwork(0, ["left"] * 10), Clockwork(1, ["right"] * 10))
    onsets_s = [[trial.event.onset_s for trial in test] for _, test in dataset.folds()]
    assert onsets_s == [[8 * n, 8 * n + 4] * 2 for n in range(5)]
    assert dataset.growth_over_folds == 1.25


def test_two_runs_of_each_class_are_enough_to_hold_out_whole_runs():
    runs = [Clockwork(n, [label] * 3) for n, label in enumerate(CLASSES * 2)]
    assert [test for _, test in dataset_of(*runs).folds()] == [run.trials for run in runs]


def test_idle_time_goes_with_its_run_and_a_recording_of_it_alone_is_shared_out():
    first, second, idling = Clockwork(0, CLASSES * 3), Clockwork(1, CLASSES * 3), Clockwork(2, ["left"] * 4)
    dataset = Dataset(CLASSES, first.trials[:4] + second.trials[:4], first.trials[4:] + idling.trials)
    (train, test), (other_train, other_test) = dataset.folds()
    assert set(test) == {*first.trials, *idling.trials[:2]} == set(other_train.stretches)
    assert set(other_test) == set(train.stretches)
    assert_apart(train, test)


@pytest.mark.parametrize(("window_s", "duration_s", "first_s"), [(1, 4, 11), (2, 4, 11.5), (1, 1, 10.75)])
def test_a_trials_windows_are_those_that_lie_mostly_within_it(window_s, duration_s, first_s):
    t = np.arange(320) / 16
    kept_s = t[Trial(None, Event(10, duration_s, "left")).steps(t, window_s)]
    assert (kept_s[0], kept_s[-1]) == (first_s, 10 + duration_s)


@pytest.mark.parametrize("labels", [(CLASSES * 5, CLASSES * 5), (["left"] * 5 + ["right"] * 5, ["left"] * 10)])
def test_each_step_is_scored_by_the_model_that_lacked_its_trial(monkeypatch, labels):
    runs = [Clockwork(0, labels[0]), Clockwork(1, labels[1], every_s=7, others=[Event(69, 1, "feet")])]
    learnt = []

    def fit(train):
        """A model whose every output is its own number."""
        learnt.append(train.trials)
        marks = partial(np.full, fill_value=float(len(learnt) - 1))
        release = SimpleNamespace(update_all=lambda features: marks(features.shape))
        return SimpleNamespace(
            feature_set=ONE_SECOND, release=release, probabilities=lambda run: (run.t, marks((len(run.t), 2)))
        )

    monkeypatch.setattr(validation, "ReleaseFilter", lambda release, _: release)
    timelines = validation.held_out_timelines(dataset_of(*runs), fit)
    for run, timeline, end_s in zip(runs, timelines, (45, 69), strict=True):
        scored = np.isfinite(timeline.p[:, 0])
        assert timeline.trials == run.trials
        assert np.array_equal(scored, run.t <= end_s)
        assert np.array_equal(timeline.release_levels, timeline.p, equal_nan=True)
        for t, mark in zip(run.t[scored], timeline.p[scored, 0], strict=True):
            assert [trial for trial in run.trials if trial.event.onset_s < t][-1] not in learnt[int(mark)]


def examples_of(*trials_per_class):
    numbers = np.repeat(np.arange(sum(trials_per_class)), 10)
    return Examples(numbers[:, None], np.repeat([0, 1], 10 * np.array(trials_per_class)), numbers)


def test_inner_folds_need_two_trials_of_each_class():
    assert [len(list(trial_folds(examples_of(count, 9)))) for count in (2, 3, 9)] == [2, 3, 4]
    with pytest.raises(MudriveError, match="only one usable trial"):
        list(trial_folds(examples_of(1, 9)))


@pytest.mark.parametrize(("most_windows", "kept_a_trial"), [(1, 1), (20, 5), (39, 5), (40, 10)])
def test_thinning_keeps_every_trial(most_windows, kept_a_trial):
    assert thin(examples_of(2, 2), most_windows).features.ravel().tolist() == sorted([0, 1, 2, 3] * kept_a_trial)
