"""Gonuguntla et al.: a task is on while its five most significant pairs lock above a threshold in its reactive band."""

from typing import Any

import numpy as np

from edge.decoding import REST
from edge.features import FeatureSet, RecentSamples, morlet_plv
from edge.signal import Link
from firmware_bridge.arrays import Bools, Floats, Ints
from firmware_bridge.errors import MudriveError
from host.learning import Dataset, Examples, calibrate, fit_for_few_features, softmax_classifier, thin
from host.methods.common.contract import FitOptions, Model
from host.methods.common.reactive_band import (
    CYCLES,
    FREQUENCIES_HZ,
    Selection,
    all_pairs,
    locking,
    morlet_phasors,
    search,
)
from host.recordings import CHANNELS_2A

CHANNELS = CHANNELS_2A[:22]

_RATE_HZ = 64
_WINDOW_S = morlet_plv.WAVELET_S + 1.0
_MOST_WINDOWS_FOR_SEARCH = 500


class _Samples(FeatureSet, frozen=True, kw_only=True):
    """The window itself. The search looks at every pair and frequency: too many to keep for every step."""

    def size(self, channel_count: int) -> int:
        return channel_count * self.window_hops * self.hop_samples

    def open(self, channels: tuple[str, ...]) -> "_SampleStream":
        return _SampleStream(self, len(channels))


class _SampleStream(RecentSamples):
    def features(self) -> Floats:
        return self.samples.reshape(-1)


def fit(dataset: Dataset, options: FitOptions) -> Model:
    pairs = all_pairs(dataset.channels)
    if not pairs:
        raise MudriveError("plv-threshold compares channels with each other; give at least two with --channels")
    plv, labels = _plv_per_trial(dataset)
    tasks = [label for label, name in enumerate(dataset.classes) if name != REST]
    links = []
    for task in tasks:
        # With no rest, a task is compared with the other tasks.
        baseline = labels == dataset.classes.index(REST) if REST in dataset.classes else labels != task
        chosen, threshold = _select_for_task(plv, labels == task, baseline)
        links += [Link(pairs[pair], chosen.bins, threshold) for pair in chosen.pairs]
    feature_set = morlet_plv.Features(
        rate_hz=_RATE_HZ, window_s=_WINDOW_S, frequencies_hz=FREQUENCIES_HZ, cycles=CYCLES, links=tuple(links)
    )
    examples = dataset.examples(feature_set)
    if options.classifier:
        return Model(feature_set, fit_for_few_features(options.classifier, examples))
    return Model(feature_set, _fit_thresholds(examples, tasks))


def _plv_per_trial(dataset: Dataset) -> tuple[Floats, Ints]:
    """Each trial's mean of the live PLV, (trials, frequencies, all pairs), and its label."""
    timing = _Samples(rate_hz=_RATE_HZ, window_s=_WINDOW_S)
    examples = thin(dataset.examples(timing), _MOST_WINDOWS_FOR_SEARCH)
    windows = examples.features.reshape(len(examples.labels), len(dataset.channels), -1)
    starts = np.arange(0, windows.shape[2] - round(morlet_plv.WAVELET_S * _RATE_HZ) + 1, timing.hop_samples)
    numbers, firsts = np.unique(examples.trial_numbers, return_index=True)
    trials = (windows[examples.trial_numbers == number] for number in numbers)
    plv = [locking(morlet_phasors(trial, starts, _RATE_HZ)).mean(axis=0) for trial in trials]
    return np.array(plv), examples.labels[firsts]


def _select_for_task(plv: Floats, is_task: Bools, is_baseline: Bools) -> tuple[Selection, float]:
    """The band and pairs, and the threshold midway between their PLV in the task and in the baseline."""
    task, baseline = plv[is_task], plv[is_baseline]
    if min(len(task), len(baseline)) < 2:
        raise MudriveError("a class has only one usable trial to search for its reactive band; record more trials")
    chosen = search(lambda part: task[part].mean(axis=0) - baseline[part].mean(axis=0)).chosen
    return chosen, float(chosen.mean(task).mean() + chosen.mean(baseline).mean()) / 2


def _fit_thresholds(examples: Examples, tasks: list[int]) -> Any:
    """A task is likelier than rest exactly when its pairs' mean is above its threshold. Training sets only how sure."""
    class_count, pair_count = examples.labels.max() + 1, examples.features.shape[1] // len(tasks)
    weights = np.eye(class_count)[tasks].repeat(pair_count, axis=0) / pair_count
    slope, offsets = calibrate(examples.features @ weights, examples, offset_groups=np.zeros((0, class_count)))
    return softmax_classifier(slope * weights, offsets)
