"""Learns what a whole gesture looks like: the level before, the fall while imagining and the rebound after."""

import numpy as np
from scipy.linalg import solve
from scipy.signal import lfilter

from edge.decoding import DRIFT_STEPS, IMAGERY_S, REST, ReleasePattern, phase_lags
from edge.features import FeatureSet
from edge.signal import STEPS_PER_S
from firmware_bridge.arrays import Bools, Floats, Ints
from firmware_bridge.errors import MudriveError
from host.learning.dataset import Dataset
from host.learning.runs import Run
from host.learning.tangent_space import are_powers
from host.recordings import Event

_SCORED_AFTER_S = 2.25  # after letting go, when the rebound's windows have all ended
_GESTURE_AFTERMATH_S = 4.0
_IDLE_STRIDE, _LEAST_IDLE_S = 8, 15
_SHRINKAGE = 0.6
_COUPLING_TRUST = 0.6  # few trials show a channel's power more surely than a pair's coupling
_LOOKALIKE_WEIGHT = 0.3
_PENALTY_PER_S = 0.15  # in standard deviations, for a length that the calibration did not have


class _History:
    """A run's windows as `ReleaseFilter` sees them: of equal length, less their drift, and zero where unusable."""

    def __init__(self, dataset: Dataset, run: Run, feature_set: FeatureSet) -> None:
        windows, usable = run.windows(feature_set), dataset.usable_steps(run, feature_set)
        units = windows.features[usable] / np.linalg.norm(windows.features[usable], axis=1, keepdims=True)
        weights = lfilter([1], [1, 1 / DRIFT_STEPS - 1], np.ones((len(units), 1)), axis=0)
        steady = np.zeros((len(usable) + 1, units.shape[1]))
        steady[1:][usable] = units - lfilter([1], [1, 1 / DRIFT_STEPS - 1], units, axis=0) / weights
        self._totals, self._t = steady.cumsum(axis=0), windows.t
        self.idle_steps = np.flatnonzero(usable & _far_from_tasks(run, windows.t))[::_IDLE_STRIDE]

    def sums(self, steps: Ints, imagery_s: float) -> Floats:
        """(steps, phases, features)."""
        rows = np.clip(steps[:, None, None] + 1 - phase_lags(imagery_s), 0, len(self._t))
        sums: Floats = self._totals[rows[..., 0]] - self._totals[rows[..., 1]]
        return sums

    def means(self, steps: Ints, imagery_s: float) -> Floats:
        """(steps, phases * features)."""
        means: Floats = self.sums(steps, imagery_s) / np.diff(phase_lags(imagery_s))
        return means.reshape(len(steps), 3 * self._totals.shape[1])

    def gesture(self, event: Event) -> Floats:
        step = round((event.end_s + _SCORED_AFTER_S) * STEPS_PER_S)
        means: Floats = self.means(np.array([step]), _length_s(event))[0]
        return means


def _far_from_tasks(run: Run, t: Floats) -> Bools:
    far = np.ones(len(t), bool)
    for event in run.recording.tasks:
        far &= (t < event.onset_s) | (t >= event.end_s + _GESTURE_AFTERMATH_S)
    return far


def has_idle_for_release(dataset: Dataset) -> bool:
    rests = (trial for trial in dataset.stretches if trial.event.label == REST)
    seconds = sum(
        _far_from_tasks(run, np.arange(event.onset_s + 0.5, event.end_s, dtype=float)).sum() for run, event in rests
    )
    return bool(seconds >= _LEAST_IDLE_S)


def fit_release_patterns(dataset: Dataset, feature_set: FeatureSet) -> dict[str, ReleasePattern]:
    """Each task against idle, by shrinkage LDA on tangent features."""
    histories = {run: _History(dataset, run, feature_set) for run in dataset.runs}
    if not has_idle_for_release(dataset) or sum(len(history.idle_steps) for history in histories.values()) < 2:
        raise MudriveError(
            "the release trigger needs idle time well clear of any task; record longer pauses, or use --trigger hold"
        )
    lengths_s = [_length_s(trial.event) for trial in dataset.trials if trial.event.label != REST]
    usual_s = float(np.median(lengths_s))
    idle = np.vstack([history.means(history.idle_steps, usual_s) for history in histories.values()])
    effects = {
        name: np.mean([histories[run].gesture(e) for run, e in dataset.trials if e.label == name], axis=0)
        - idle.mean(axis=0)
        for name in dataset.classes
    }
    noise = np.cov(idle.T)
    variances = noise.diagonal().reshape(3, -1).mean(axis=1).repeat(len(noise) // 3)
    noise = (1 - _SHRINKAGE) * noise + _SHRINKAGE * np.diag(variances)
    trust = np.where(are_powers(len(dataset.channels), len(noise)), 1, _COUPLING_TRUST)
    penalties = _PENALTY_PER_S * abs(IMAGERY_S - np.clip(IMAGERY_S, *np.percentile(lengths_s, (10, 90))))

    patterns = {}
    for name in (name for name in dataset.classes if name != REST):
        # Cued rest shows what the screen alone does to a person, and other tasks what must not be taken for this one.
        lookalikes = np.array([effect for other, effect in effects.items() if other != name])
        weights = solve(noise + _LOOKALIKE_WEIGHT * lookalikes.T @ lookalikes, trust * effects[name], assume_a="pos")
        weights = weights.reshape(3, -1) / np.diff(phase_lags(usual_s))
        totals = [
            np.concatenate([np.tensordot(h.sums(h.idle_steps, length_s), weights) for h in histories.values()])
            for length_s in IMAGERY_S
        ]
        spreads = np.std(totals, axis=1)
        before, during, after = map(tuple, weights.tolist())
        patterns[name] = ReleasePattern(
            weights=(before, during, after),
            offsets=tuple((np.mean(totals, axis=1) + penalties * spreads).tolist()),
            scales=tuple((1 / spreads).tolist()),
        )
    return patterns


def _length_s(event: Event) -> float:
    return float(np.clip(event.duration_s, IMAGERY_S[0], IMAGERY_S[-1]))
