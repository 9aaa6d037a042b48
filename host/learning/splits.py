"""Parts of the training examples, for choices that are made inside a training fold."""

from collections.abc import Iterator

import numpy as np

from firmware_bridge.arrays import Bools, Ints
from firmware_bridge.errors import MudriveError
from host.learning.dataset import Examples

_MOST_FOLDS = 4


def take(examples: Examples, rows: Bools | Ints) -> Examples:
    return Examples(examples.features[rows], examples.labels[rows], examples.trial_numbers[rows])


def thin(examples: Examples, most_windows: int) -> Examples:
    """About `most_windows` evenly spaced ones, and at least one from every trial."""
    stride, numbers = -(-len(examples.labels) // most_windows), examples.trial_numbers
    return take(examples, np.concatenate([np.flatnonzero(numbers == n)[::stride] for n in np.unique(numbers)]))


def trial_folds(examples: Examples) -> Iterator[Bools]:
    """The windows to hold out: consecutive whole trials of each class, always leaving some of every class."""
    trials = [np.unique(examples.trial_numbers[examples.labels == label]) for label in np.unique(examples.labels)]
    fold_count = min(_MOST_FOLDS, *map(len, trials))
    if fold_count < 2:
        raise MudriveError("a class has only one usable trial to calibrate on; record more trials")
    for parts in zip(*(np.array_split(numbers, fold_count) for numbers in trials), strict=True):
        yield np.isin(examples.trial_numbers, np.concatenate(parts))
