"""One person's tangent space, and the class statistics in it."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from pyriemann.geometry.mean import mean_riemann

from edge.decoding import REST
from edge.features import covariance, tangent
from edge.signal import Band, RecentringSettings
from firmware_bridge.arrays import Bools, Floats
from host.learning.dataset import Dataset, Examples

Bands: TypeAlias = tuple[tuple[float, float], ...]

RATE_HZ = 160
WINDOW_S = 1.0
BANDS_HZ: Bands = ((7.0, 10.0), (10.0, 14.0), (14.0, 20.0), (20.0, 30.0))

_FILTER_ORDER = 2  # gentle skirts: they ring less, and no rhythm falls between two bands
_MOST_MATRICES_FOR_MEAN = 200


class ClassStatistics(NamedTuple):
    means: Floats
    """(classes, features)."""
    window_covariance: Floats
    """Of single windows about their class's mean."""
    trial_covariance: Floats
    """Of whole trials' means: the slow noise, which gathering evidence cannot average away."""


def filter_bands(bands_hz: Bands = BANDS_HZ) -> tuple[Band, ...]:
    return tuple(Band.butterworth(low, high, rate_hz=RATE_HZ, order=_FILTER_ORDER) for low, high in bands_hz)


def personal_space(dataset: Dataset, bands_hz: Bands = BANDS_HZ) -> tangent.Features:
    """The tangent space at the mean of rest, where a wearer is most of the time, set to follow later shifts."""
    bands, size = filter_bands(bands_hz), len(dataset.channels)
    examples = dataset.examples(covariance.Features(rate_hz=RATE_HZ, window_s=WINDOW_S, bands=bands))
    matrices = examples.features.reshape(-1, len(bands), size, size)
    usual = matrices[examples.labels == dataset.classes.index(REST)] if REST in dataset.classes else matrices
    references = mean_per_band(_thinned(usual))

    classes = [
        tangent.map_all(_thinned(matrices[examples.labels == c]), references) for c in range(len(dataset.classes))
    ]
    recentring = RecentringSettings(
        intent_distance=max(float((vectors.mean(axis=0) ** 2).sum()) for vectors in classes),
        window_distance=float(np.mean([vectors.var(axis=0).sum() for vectors in classes])),
    )
    return space_at(references, recentring, bands_hz)


def mean_per_band(matrices: Floats) -> Floats:
    """The Riemannian mean of (matrices, bands, n, n)."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Convergence not reached")  # any point near the mean is as good a reference
        return np.array([mean_riemann(band, tol=1e-4, maxiter=15) for band in matrices.swapaxes(0, 1)])


def space_at(references: Floats, recentring: RecentringSettings, bands_hz: Bands) -> tangent.Features:
    flat = tuple(tuple(reference.ravel().tolist()) for reference in references)
    return tangent.Features(
        rate_hz=RATE_HZ, window_s=WINDOW_S, bands=filter_bands(bands_hz), references=flat, recentring=recentring
    )


def class_statistics(dataset: Dataset, examples: Examples) -> ClassStatistics:
    features, labels = examples.features, examples.labels
    means = np.array([features[labels == c].mean(axis=0) for c in range(len(dataset.classes))])
    residuals = features - means[labels]
    run_numbers = np.array([dataset.runs.index(trial.run) for trial in dataset.stretches])[examples.trial_numbers]
    for number in np.unique(run_numbers):
        residuals[run_numbers == number] -= residuals[run_numbers == number].mean(axis=0)
    trials = np.array([residuals[examples.trial_numbers == n].mean(axis=0) for n in np.unique(examples.trial_numbers)])
    return ClassStatistics(means, residuals.T @ residuals / len(residuals), trials.T @ trials / len(trials))


def feature_order(channel_order: Sequence[int], band_count: int) -> list[int]:
    """For channels rearranged as `channels[channel_order]`, the same rearrangement of the features."""
    rows, columns = np.triu_indices(len(channel_order))
    index = np.zeros((len(channel_order),) * 2, np.int64)
    index[rows, columns] = index[columns, rows] = np.arange(len(rows))
    one_band = index[np.take(channel_order, rows), np.take(channel_order, columns)]
    return [band * len(rows) + int(k) for band in range(band_count) for k in one_band]


def are_powers(channel_count: int, feature_count: int) -> Bools:
    """Which features are one channel's power in a band, rather than a pair's coupling."""
    rows, columns = np.triu_indices(channel_count)
    return np.tile(rows == columns, feature_count // len(rows))


def _thinned(matrices: Floats) -> Floats:
    return matrices[:: 1 + len(matrices) // _MOST_MATRICES_FOR_MEAN]
