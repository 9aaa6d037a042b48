"""What the rhythms did in each class. This describes the recordings; no score depends on it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from edge.decoding import REST
from firmware_bridge.arrays import Floats, Ints
from host.learning import Dataset, Run, Trial
from host.training.validation import Timeline

BANDS_HZ = {"mu": (8, 13), "beta": (14, 30)}

_LOWEST_HZ, _HIGHEST_HZ = 4, 40
_WINDOW_S, _STEP_S = 1.0, 0.125
_REACTION_S = 0.5
_BEFORE_CUE_S, _AFTER_TRIAL_S, _LONGEST_TRIAL_S = 2.0, 1.5, 8.0
_FLAT_UV2_PER_HZ = 1e-12


class Contrast(NamedTuple):
    name: str
    against: str
    signed_r2: Floats
    """(channels, frequencies), negative where `name` has less power."""


class _Spectrogram(NamedTuple):
    t: Floats
    """The middle of each window."""
    power: Floats
    """(windows, channels, frequencies) in square microvolts per hertz, NaN over gaps and flat stretches."""

    def at(self, times_s: Floats) -> Floats:
        rows = np.minimum(np.searchsorted(self.t, times_s - _STEP_S / 2), len(self.t) - 1)
        return np.where((np.abs(self.t[rows] - times_s) <= _STEP_S)[:, None, None], self.power[rows], np.nan)


class Rhythms:
    """Trials are averaged in decibels, so that one artifact cannot dominate a picture."""

    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self.classes, self.channels = dataset.classes, dataset.channels
        self.tasks = [name for name in self.classes if name != REST]
        cued_runs = dict.fromkeys(trial.run for trial in dataset.trials)
        nyquist_hz = min(run.recording.rate_hz for run in cued_runs) / 2
        self.hz: Ints = np.arange(_LOWEST_HZ, min(_HIGHEST_HZ + 1, int(nyquist_hz)))
        self._spectrograms = {run: _spectrogram(run, self.hz) for run in cued_runs}
        self._labels = np.array([trial.event.label for trial in dataset.trials], object)
        self._trial_db = np.array([_decibels(_mean(self._during(trial))) for trial in dataset.trials])

    def spectrum_db(self, name: str) -> tuple[Floats, Floats]:
        """The mean over a class's trials and its standard error, each (channels, frequencies)."""
        trial_db = self._trial_db[self._labels == name]
        mean_db, count = _mean(trial_db), np.isfinite(trial_db).sum(axis=0)
        return mean_db, np.sqrt(_mean((trial_db - mean_db) ** 2) / np.maximum(count - 1, 1))

    def contrasts(self) -> list[Contrast]:
        """Each task against rest; then two tasks against each other, or without rest each against the others."""
        sides: list[tuple[str, Sequence[str]]] = [(task, [REST]) for task in self.tasks if REST in self.classes]
        if len(self.tasks) == 2:
            sides.append((self.tasks[0], self.tasks[1:]))
        sides = sides or [(task, [other for other in self.tasks if other != task]) for task in self.tasks]
        contrasts = []
        for name, others in sides:
            chosen = np.isin(self._labels, [name, *others])
            r = _correlation(self._trial_db[chosen], (self._labels[chosen] == name).astype(float))
            contrasts.append(Contrast(name, others[0] if len(others) == 1 else "the others", r * np.abs(r)))
        return contrasts

    @property
    def trial_s(self) -> float:
        """A typical task's length."""
        durations_s = [trial.event.duration_s for trial in self._dataset.trials if trial.event.label != REST]
        return float(np.median(durations_s))

    @property
    def times_s(self) -> Floats:
        """The times since the cue that `change_percent` covers."""
        return np.arange(-_BEFORE_CUE_S, min(self.trial_s, _LONGEST_TRIAL_S) + _AFTER_TRIAL_S, _STEP_S)

    def change_percent(self) -> tuple[dict[str, Floats], str]:
        """Per task, the ERD (negative) or ERS as (times, channels, frequencies); and what it is relative to."""
        baselines_db, baseline = self._baselines_db()
        times_s, changes = self.times_s, {}
        for task in self.tasks:
            changes_db = [
                self._smooth_db(trial.run, self._around(trial, times_s)) - baselines_db[trial.run]
                for trial in self._dataset.trials
                if trial.event.label == task
            ]
            changes[task] = 100 * (10 ** (_mean(np.array(changes_db)) / 10) - 1)
        return changes, baseline

    def patterns(self, timelines: Sequence[Timeline]) -> dict[str, Floats]:
        """Per task, (bands, channels): how each channel's band power correlates with the held-out probability.

        A classifier's weights also cancel noise, so they cannot be read as sources. This can, whatever the method.
        """
        powers_db, probabilities = [], []
        for timeline in (timeline for timeline in timelines if timeline.trials):
            valid = np.flatnonzero(np.isfinite(timeline.p[:, 0]))[::2]
            power = self._spectrograms[timeline.trials[0].run].at(timeline.t[valid] - timeline.window_s / 2)
            bands = [power[..., (self.hz >= low) & (self.hz <= high)].sum(axis=2) for low, high in BANDS_HZ.values()]
            band_db = _decibels(np.stack(bands, axis=1))
            powers_db.append(band_db - _mean(band_db))
            probabilities.append(timeline.p[valid])
        power_db, p = np.concatenate(powers_db), np.concatenate(probabilities)
        return {task: _correlation(power_db, p[:, self.classes.index(task)]) for task in self.tasks}

    def _during(self, trial: Trial) -> Floats:
        return self._spectrograms[trial.run].at(_steady_times_s(trial))

    def _around(self, trial: Trial, since_cue_s: Floats) -> Floats:
        """Those times on the run's clock, NaN within another task: an epoch's neighbour is not its baseline."""
        times_s = trial.event.onset_s + since_cue_s
        for run, event in self._dataset.trials:
            if run is trial.run and event != trial.event and event.label != REST:
                times_s[(times_s >= event.onset_s) & (times_s < event.end_s)] = np.nan
        return times_s

    def _smooth_db(self, run: Run, times_s: Floats) -> Floats:
        return _decibels(ndimage.convolve1d(self._spectrograms[run].at(times_s), [0.25, 0.5, 0.25], axis=2))

    def _baselines_db(self) -> tuple[dict[Run, Floats], str]:
        """The first kind of baseline that every run has. Epochs have no time before the cue."""
        trials = self._dataset.trials
        before_s = np.arange(-_BEFORE_CUE_S, -_WINDOW_S / 2, _STEP_S)
        choices = {
            "rest": [(trial.run, _steady_times_s(trial)) for trial in trials if trial.event.label == REST],
            "the time before the cue": [(trial.run, self._around(trial, before_s)) for trial in trials],
            "the mean of all trials": [(trial.run, _steady_times_s(trial)) for trial in trials],
        }
        for baseline, stretches in choices.items():  # noqa: B007 (the last one tried is returned)
            levels_db = {
                run: self._smooth_db(run, np.concatenate([[], *(times for owner, times in stretches if owner is run)]))
                for run in self._spectrograms
            }
            if all(2 * np.isfinite(level_db).sum() > level_db.size for level_db in levels_db.values()):
                break
        return {run: _mean(level_db) for run, level_db in levels_db.items()}, baseline


def _spectrogram(run: Run, hz: Ints) -> _Spectrogram:
    rate_hz = run.recording.rate_hz
    size, hop = round(_WINDOW_S * rate_hz), max(1, round(_STEP_S * rate_hz))
    powers: list[Floats] = []
    for samples_uv in run.samples_uv.T:
        finite_uv = np.where(np.isfinite(samples_uv), samples_uv, np.nan)
        padded_uv = np.pad(finite_uv, (0, max(0, size - len(finite_uv))), constant_values=np.nan)
        _, t, power = signal.spectrogram(padded_uv, rate_hz, "hann", size, size - hop)
        powers.append(np.where(power[hz] > _FLAT_UV2_PER_HZ, power[hz], np.nan).astype(np.float32))
    return _Spectrogram(t, np.array(powers).transpose(2, 0, 1))


def _steady_times_s(trial: Trial) -> Floats:
    """The middles of the windows that lie inside a trial, after the reaction. A short trial gets its own middle."""
    event = trial.event
    times_s = np.arange(event.onset_s + _REACTION_S + _WINDOW_S / 2, event.end_s - _WINDOW_S / 2, _STEP_S)
    return times_s if len(times_s) else np.array([event.onset_s + event.duration_s / 2])


def _decibels(power: Floats) -> Floats:
    decibels: Floats = 10 * np.log10(np.where(power > 0, power, np.nan))
    return decibels


def _mean(values: Floats) -> Floats:
    """Over the first axis, without NaN; NaN where nothing is left."""
    count = np.isfinite(values).sum(axis=0)
    return np.where(count, np.nansum(values, axis=0, dtype=float) / np.maximum(count, 1), np.nan)


def _correlation(values: Floats, reference: Floats) -> Floats:
    """Pearson's r of (rows, a, b) with (rows,), over the rows where each value is known."""
    other = np.where(np.isfinite(values), reference[:, None, None], np.nan)
    values, other = values - _mean(values), other - _mean(other)
    spread = np.sqrt(_mean(values**2) * _mean(other**2))
    r: Floats = _mean(values * other) / np.where(spread > 0, spread, np.nan)
    return r
