"""An LDA that asks "is there an intent?" and "which one?" apart, since the second needs far more shrinkage."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from edge.decoding import REST
from firmware_bridge.arrays import Floats
from host.learning.symmetry import hemispheres, mirror_order
from host.learning.tangent_space import Bands, ClassStatistics, are_powers

# Each weight is a number of task trials: with that many of the person's own, the two sides count equally.
_PRIOR_MEAN_TRIALS, _PRIOR_WINDOW_TRIALS, _PRIOR_SLOW_TRIALS = 16, 20, 120
_INTENT_SHRINKAGE_TRIALS, _WHICH_SHRINKAGE_TRIALS = 35, 120
_NEW_PERSON_TRIALS = 120
_LATERAL_TRIALS, _LATERAL_SHARE, _FLATTERY_TRIALS = 30, 0.6, 30
# Low mu falls with any task, over both hemispheres. So it shows that there is an intent, but seldom which.
_LOW_MU_HZ, _LOW_MU_DOUBT = 10.0, 20.0

# Separations in noise units. A fit flatters them, so up to the first figure is taken off. The floor keeps a weak
# calibration's evidence moving, and its threshold then holds the false commands.
_INTENT_FLATTERY, _LEAST_INTENT = 2.0, 0.8
_WHICH_FLATTERY, _LEAST_WHICH = 0.5, 0.8


def _share(weight_trials: float, trial_count: float) -> float:
    return weight_trials / (weight_trials + trial_count)


def _mix(own: Floats, other: Floats, share: float) -> Floats:
    return (1 - share) * own + share * other


def fit_intent_lda(
    own: ClassStatistics,
    population: ClassStatistics | None,
    *,
    classes: Sequence[str],
    channels: Sequence[str],
    bands_hz: Bands,
    trial_count: int,
) -> LinearDiscriminantAnalysis:
    """`population.means` has a row of NaN for each class that the prior does not know."""
    tasks = [c for c, name in enumerate(classes) if name != REST]
    means, window, slow = own
    slow_share = 0.15
    if population:
        window = _mix(window, population.window_covariance, _share(_PRIOR_WINDOW_TRIALS, trial_count))
        slow, slow_share = _mix(slow, population.trial_covariance, _share(_PRIOR_SLOW_TRIALS, trial_count)), 0.5
        means = _blend_means(means, population.means, _share(_PRIOR_MEAN_TRIALS, trial_count))
    noise = _mix(window, slow * np.trace(window) / np.trace(slow), slow_share)

    gain = are_powers(len(channels), len(noise)).astype(float)
    task_centre = means[tasks].mean(axis=0)
    which = means[tasks] - task_centre
    positions = np.zeros((len(classes), 0))
    axes, origin = [], []
    if REST in classes:
        rest = classes.index(REST)
        intent = task_centre - means[rest]
        which += _lateral_guess(intent, [classes[c] for c in tasks], channels, trial_count)
        axis = _unit_axes(intent[None], noise, window, gain, _share(_INTENT_SHRINKAGE_TRIALS, trial_count))
        own_separation = ((own.means[tasks].mean(axis=0) - own.means[rest]) @ axis).item()
        separation = max(
            _LEAST_INTENT,
            max(abs(intent @ axis).item(), own_separation) - _INTENT_FLATTERY * _share(_FLATTERY_TRIALS, trial_count),
        )
        axes.append(axis)
        origin.append(own.means[rest] @ axis)
        positions = np.array([[0.0 if c == rest else separation] for c in range(len(classes))])
    if len(tasks) > 1:
        doubts = np.repeat(
            [_LOW_MU_DOUBT if high_hz <= _LOW_MU_HZ else 1.0 for _, high_hz in bands_hz], len(noise) // len(bands_hz)
        )
        axis = _unit_axes(which[:-1], noise, window, gain, _share(_WHICH_SHRINKAGE_TRIALS, trial_count), doubts)
        spread = np.sqrt(((which @ axis) ** 2).sum(axis=1).mean())
        places = np.zeros((len(classes), axis.shape[1]))
        places[tasks] = which @ axis * max(_LEAST_WHICH, spread - _WHICH_FLATTERY) / spread
        axes.append(axis)
        origin.append(own.means[tasks].mean(axis=0) @ axis)
        positions = np.hstack([positions, places])
    weights = positions @ np.hstack(axes).T
    return _as_estimator(weights, -positions @ np.concatenate(origin) - (positions**2).sum(axis=1) / 2)


def fit_population_lda(
    population: ClassStatistics, *, classes: Sequence[str], channels: Sequence[str], bands_hz: Bands
) -> LinearDiscriminantAnalysis:
    """For a person with no trials. People differ about as much as a short calibration errs, so it shrinks alike."""
    return fit_intent_lda(
        population, population, classes=classes, channels=channels, bands_hz=bands_hz, trial_count=_NEW_PERSON_TRIALS
    )


def _blend_means(own: Floats, population: Floats, share: float) -> Floats:
    """Only differences between classes carry over from other people."""
    known = np.isfinite(population).all(axis=1)
    blended = own.copy()
    if known.sum() > 1:
        aligned = population[known] - population[known].mean(axis=0) + own[known].mean(axis=0)
        blended[known] = _mix(own[known], aligned, share)
    return blended


def _lateral_guess(intent: Floats, tasks: list[str], channels: Sequence[str], trial_count: int) -> Floats:
    """A hand's effect is the person's own response to any task, stronger over the opposite hemisphere.

    Rest against task shows that response, its band included, in far fewer trials than left against right does.
    """
    guess = np.zeros((len(tasks), len(intent)))
    band_count = 2 * len(intent) // (len(channels) * (len(channels) + 1))
    if {"left", "right"} <= set(tasks) and (mirror := mirror_order(channels, band_count)):
        lateral = hemispheres(channels, band_count) * (intent + intent[mirror]) / 2
        guess[tasks.index("left")] = _LATERAL_SHARE * _share(_LATERAL_TRIALS, trial_count) * lateral
        guess[tasks.index("right")] = -guess[tasks.index("left")]
    return guess


def _unit_axes(
    contrasts: Floats, noise: Floats, window: Floats, gain: Floats, shrinkage: float, doubts: Floats | float = 1.0
) -> Floats:
    """(features, contrasts): discriminant directions along which single windows scatter by one, independently.

    They are blind to `gain`, the change that all electrodes make when they fade together.
    """
    shrinkage = max(0.05, shrinkage)
    shrunk = (1 - shrinkage) * noise
    shrunk[np.diag_indices_from(shrunk)] += doubts * shrinkage * np.trace(noise) / len(noise)
    solved = cho_solve(cho_factor(shrunk), np.column_stack([gain, contrasts.T]))
    directions = solved[:, 1:] - np.outer(solved[:, 0], gain @ solved[:, 1:]) / (gain @ solved[:, 0])
    axes: Floats = directions @ np.linalg.inv(np.linalg.cholesky(directions.T @ window @ directions)).T
    return axes


def _as_estimator(weights: Floats, intercepts: Floats) -> LinearDiscriminantAnalysis:
    lda = LinearDiscriminantAnalysis()
    lda.classes_, lda.n_features_in_ = np.arange(len(weights)), weights.shape[1]
    if len(weights) == 2:  # scikit-learn keeps one row for two classes
        weights, intercepts = np.diff(weights, axis=0), np.diff(intercepts)
    lda.coef_, lda.intercept_ = weights, intercepts
    return lda
