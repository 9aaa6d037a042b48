"""Picks a few channels of a whole cap, from the training trials alone."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import signal, stats

from firmware_bridge.arrays import Bools, Floats, Ints
from firmware_bridge.errors import MudriveError
from host.learning.dataset import Dataset, Trial
from host.learning.tangent_space import BANDS_HZ
from host.recordings import grid_position

_log = logging.getLogger(__name__)

# The tangent space's statistics grow as the fourth power of the channels, and solving them as the sixth.
_MOST_TANGENT_CHANNELS, _USUAL_COUNT = 16, 8
_REACTION_S, _SHORTEST_S = 0.5, 0.5
_LEAST_SOUND_SHARE, _LARGEST_POWER_RATIO = 0.8, 100.0
_RIDGE_SHARE = 0.02
# Eyes, jaw and the sight of the cue tell classes apart too, so a site far from the hand areas must do much better.
_REACH_IN_SITES, _SITES_BEHIND_C3, _UNPLACED_WEIGHT = 2.0, 0.75, 0.1


class ChannelRequest(NamedTuple):
    named: tuple[str, ...]
    best_count: int | None


def parse_channels(channels: Sequence[str] | None) -> ChannelRequest:
    """`best:8` asks for the best eight: of the channels named beside it, or else of all."""
    words = [channels] if isinstance(channels, str) else list(channels or ())
    asked = [word for word in words if re.match(r"\s*best\s*(\W|\d|$)", word, re.IGNORECASE)]
    if not asked:
        return ChannelRequest(tuple(words), None)
    count = re.fullmatch(r"\s*best:\s*([1-9]\d{0,3})\s*", ",".join(asked), re.IGNORECASE)
    if not count:
        raise MudriveError(f"--channels {','.join(asked)} gives no one number of channels; write it as best:8")
    return ChannelRequest(tuple(word for word in words if word not in asked), int(count[1]))


def with_best_channels(dataset: Dataset, count: int | None, *, for_tangent_space: bool = False) -> Dataset:
    """On the best `count` of its channels. Each of its folds picks afresh.

    With no count it stays as it is, unless it has too many channels for a tangent space.
    """
    total = len(dataset.channels)
    if count and count > total:
        raise MudriveError(f"best:{count} asks for more than the {total} channels to pick from; ask for fewer")
    if not count and for_tangent_space and total > _MOST_TANGENT_CHANNELS:
        count = _USUAL_COUNT
        _log.warning(
            "%d channels are too many to learn from, so the best %d are picked; the bundle runs on any cap that has "
            "those. --channels best:N sets the number",
            total,
            count,
        )
    if not count or count == total:
        return dataset
    return replace(dataset, pick_channels=_Picker(dataset, count)).on_its_best_channels()


class _Picker:
    """Ranks sites by how well their band powers tell the classes apart, and takes them in mirror pairs.

    It keeps a covariance for each trial, made of that trial's samples only, and never runs the whole cap's signal path.
    """

    def __init__(self, dataset: Dataset, count: int) -> None:
        self._channels, self._count = dataset.channels, count
        self._covariances: dict[Trial, Floats] = {}
        for run in dataset.runs:
            rails_uv = np.broadcast_to(run.recording.rail_uv, len(run.recording.channels))[run.columns]
            for trial in (trial for trial in dataset.trials if trial.run is run):
                self._covariances[trial] = _band_covariances(trial, rails_uv)

    def __call__(self, dataset: Dataset) -> tuple[str, ...]:
        trials = [Trial(run.on(self._channels), event) for run, event in dataset.trials]
        covariances = np.array([self._covariances[trial] for trial in trials])
        labels = np.array([dataset.classes.index(trial.event.label) for trial in trials])
        sound, whole = _sound_channels_and_trials(covariances)
        if len(sound) < self._count:
            raise MudriveError(
                f"only {len(sound)} of the {len(self._channels)} channels are sound in most trials, too few to pick "
                f"{self._count}; check the electrodes, or ask for fewer with --channels best:N"
            )
        names = [self._channels[channel] for channel in sound]
        powers = _local_log_powers(covariances[whole][..., sound[:, None], sound])
        merits = _separation(powers, labels[whole]).mean(axis=0) * [_nearness(name) for name in names]
        return tuple(names[channel] for channel in sorted(_take_best(_mirror_groups(names), merits, self._count)))


def _band_covariances(trial: Trial, rails_uv: Floats) -> Floats:
    """(bands, channels, channels), zero for a channel that is flat, railed or mostly lost in this trial."""
    recording, event, size = trial.run.recording, trial.event, len(rails_uv)
    times_s = (event.onset_s + min(_REACTION_S, event.duration_s / 4), event.end_s)
    start, stop = (max(0, round(time_s * recording.rate_hz)) for time_s in times_s)
    samples_uv = recording.samples_uv[start:stop, trial.run.columns].astype(np.float64)
    if not len(samples_uv):
        return np.zeros((len(BANDS_HZ), size, size))
    kept = np.abs(samples_uv) < rails_uv
    for column, own in zip(samples_uv.T, kept.T, strict=True):
        if own.mean() < _LEAST_SOUND_SHARE or not np.ptp(column[own]):
            column[:] = 0.0
        elif not own.all():
            column[~own] = np.interp(np.flatnonzero(~own), np.flatnonzero(own), column[own])
    tapered_uv = (samples_uv - samples_uv.mean(axis=0)) * signal.windows.tukey(len(samples_uv))[:, None]
    length = max(len(samples_uv), round(_SHORTEST_S * recording.rate_hz))  # so that every band has a bin
    spectrum, hz = np.fft.rfft(tapered_uv, length, axis=0), np.fft.rfftfreq(length, 1 / recording.rate_hz)
    bands = (spectrum[(hz >= low_hz) & (hz < high_hz)] for low_hz, high_hz in BANDS_HZ)
    return np.array([(band.conj().T @ band).real for band in bands]) / (length * len(samples_uv))


def _sound_channels_and_trials(covariances: Floats) -> tuple[Ints, Bools]:
    """A trial in which most channels fail, as when the link drops, counts against none of them."""
    powers = np.einsum("tbcc->tc", covariances)
    usual = np.median(powers[powers > 0]) if powers.any() else np.inf
    good = (powers > usual / _LARGEST_POWER_RATIO**2) & (powers < usual * _LARGEST_POWER_RATIO)
    whole = good.sum(axis=1) > good.sum(axis=1).max() / 2
    return np.flatnonzero(good[whole].sum(axis=0) > _LEAST_SOUND_SHARE * whole.sum()), whole


def _local_log_powers(covariances: Floats) -> Floats:
    """(trials, bands, channels). Whitening leaves each site what its neighbours do not share, as a Laplacian does."""
    mean = (covariances / np.einsum("tbcc->t", covariances)[:, None, None, None]).mean(axis=0)
    values, vectors = np.linalg.eigh(mean)
    values += _RIDGE_SHARE * values.mean(axis=1, keepdims=True)
    whiteners = (vectors / np.sqrt(values)[:, None]) @ vectors.swapaxes(1, 2)
    powers: Floats = np.log(((whiteners @ covariances) * whiteners).sum(axis=3).clip(min=1e-300))
    return powers


def _separation(values: Floats, labels: Ints) -> Floats:
    """Kruskal and Wallis's statistic along the first axis. Ranks give an artifact no more say than any trial."""
    ranks = stats.rankdata(values, axis=0) / (len(values) + 1) - 0.5
    by_class = np.array([ranks[labels == c].sum(axis=0) ** 2 / (labels == c).sum() for c in np.unique(labels)])
    statistic: Floats = 12 * by_class.sum(axis=0)
    return statistic


def _nearness(name: str) -> float:
    if not (place := grid_position(name)):
        return _UNPLACED_WEIGHT
    distance = np.hypot(0.6 * (abs(place[0]) - 2), place[1] + _SITES_BEHIND_C3)
    return float(np.exp(-((distance / _REACH_IN_SITES) ** 2) / 2))


def _mirror_groups(names: Sequence[str]) -> list[list[int]]:
    """The pairs and the midline's sites. Where there are none, every channel stands alone."""
    at = {place: channel for channel, name in enumerate(names) if (place := grid_position(name))}
    groups = [sorted({channel, at[-x, y]}) for (x, y), channel in at.items() if x >= 0 and (-x, y) in at]
    symmetric = 2 * sum(map(len, groups)) > len(names)
    return groups if symmetric else [[channel] for channel in range(len(names))]


def _take_best(groups: list[list[int]], merits: Floats, count: int) -> list[int]:
    """Whole groups if any add up to `count`; else as many as fit, and then the best single channels."""
    ranked = sorted(groups, key=lambda group: -merits[group].mean())
    pairs, singles = ([group for group in ranked if len(group) == size] for size in (2, 1))
    montages = (
        [channel for group in pairs[:taken] + singles[: count - 2 * taken] for channel in group]
        for taken in range(count // 2 + 1)
    )
    best = max(montages, key=lambda montage: (len(montage), merits[montage].sum()))
    return best + [channel for channel in np.argsort(-merits).tolist() if channel not in best][: count - len(best)]
