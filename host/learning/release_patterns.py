"""Learns what a whole gesture looks like: the level before, the fall while imagining and the rebound after."""

import numpy as np
from scipy.linalg import solve

from edge.decoding import IMAGERY_S, REST, ReleasePattern, phase_lags, without_drift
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
        windows, self._usable = run.windows(feature_set), dataset.usable_steps(run, feature_set)
        self._units = windows.features[self._usable]
        self._units /= np.linalg.norm(self._units, axis=1, keepdims=True)
        self._totals = self._running_totals(self._units)
        self._idle_steps = np.flatnonzero(self._usable & _far_from_tasks(run, windows.t))[::_IDLE_STRIDE]

    def idle(self, imagery_s: float) -> Floats:
        return self._means(self._idle_steps, imagery_s)

    def gesture(self, event: Event) -> Floats:
        step = round((event.end_s + _SCORED_AFTER_S) * STEPS_PER_S)
        means: Floats = self._means(np.array([step]), _length_s(event))[0]
        return means

    def idle_scores(self, weights: Floats) -> Floats:
        """(lengths, idle steps), before they are standardised."""
        totals = self._running_totals(self._units @ weights.T)
        return np.array(
            [_phase_sums(totals, self._idle_steps, length_s).trace(axis1=1, axis2=2) for length_s in IMAGERY_S]
        )

    def _running_totals(self, values: Floats) -> Floats:
        steady = np.zeros((len(self._usable) + 1, values.shape[1]))
        steady[1:][self._usable] = without_drift(values)
        return steady.cumsum(axis=0)

    def _means(self, steps: Ints, imagery_s: float) -> Floats:
        """(steps, phases * features)."""
        means: Floats = _phase_sums(self._totals, steps, imagery_s) / np.diff(phase_lags(imagery_s))
        return means.reshape(len(steps), 3 * self._totals.shape[1])


def _phase_sums(totals: Floats, steps: Ints, imagery_s: float) -> Floats:
    """(steps, phases, values)."""
    rows = np.clip(steps[:, None, None] + 1 - phase_lags(imagery_s), 0, len(totals) - 1)
    sums: Floats = totals[rows[..., 0]] - totals[rows[..., 1]]
    return sums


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
    lengths_s = [_length_s(trial.event) for trial in dataset.trials if trial.event.label != REST]
    usual_s = float(np.median(lengths_s))
    idle = np.vstack([history.idle(usual_s) for history in histories.values()])
    if not has_idle_for_release(dataset) or len(idle) < 2:
        raise MudriveError(
            "the release trigger needs idle time well clear of any task; record longer pauses, or use --trigger hold"
        )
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
        totals = np.hstack([history.idle_scores(weights) for history in histories.values()])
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
