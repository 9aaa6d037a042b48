"""The electrode watch: knows how this wearer's channels usually relate, and says when they no longer do."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from edge.decoding.guards import electrode_faults as faults
from edge.decoding.guards.artifacts import NOISY
from edge.decoding.guards.electrode_faults import HEALTHY, MIDDLE, NONE
from edge.decoding.guards.second_look import likeliest_change
from edge.signal import (
    SECTION,
    STEPS_PER_S,
    WIDTH,
    Records,
    biquad,
    cascade,
    inlined,
    kernel,
    lean_kernel,
    load,
    load_ragged,
    padded,
    record,
    splat,
    store,
    store_ragged,
)
from firmware_bridge.arrays import Floats

Profile: TypeAlias = tuple[tuple[float, ...], tuple[float, ...], tuple[float, ...]]
"""The channels' usual covariance in a low, a middle and a high band, flattened."""

_NOTCHES = (("notch", 50, 8), ("notch", 60, 8))
_BANDS = (  # as kind, Hz and quality of each section
    (("pass", 4, 0.9), ("low", 5.5, 0.9), ("notch", 10.5, 1.2)),  # 2-6 Hz, which even a strong mu rhythm must not reach
    (("pass", 17, 0.8), ("pass", 17, 0.8)),  # 11-26 Hz
    (("pass", 36, 2.5), ("pass", 36, 2.5)),  # 32-41 Hz
)

_STEPS_PER_LOOK = 4
_SLOW_STEPS, _NOISE_STEPS = 1.5 * STEPS_PER_S, 3 * STEPS_PER_S
_NEWEST_STEPS, _SPAN_STEPS, _KEPT_STEPS = 4, 8, 28  # for the second look
_SETTLING_STEPS = 3  # of the filters
_FIRST_LOOK_STEPS, _KNOWN_STEPS, _MEMORY_STEPS = STEPS_PER_S, 10 * STEPS_PER_S, 300 * STEPS_PER_S
_LONGEST_ARTIFACT_STEPS = 5 * STEPS_PER_S  # a longer one may be an electrode's doing
_LOUDEST_STEP = 3.0  # times the recent power; a louder one is scaled down, so that no blink or pop lingers
_LOOKS_TO_CONFIRM, _LOOKS_TO_HEAL = 2, 8
_HEALED_SCORE, _SPAN_LENIENCE, _PROVING_STRANGENESS = 0.6, 1.4, 1.6
_NOISY_LOG_POWER, _CALM_LOG_POWER = 1.6, 1.0

_BAND_COUNT = len(_BANDS)
_ENDS = tuple(np.cumsum([len(_NOTCHES), *map(len, _BANDS)]).tolist())  # of the notches, and then of each band
_SECTION_COUNT = _ENDS[-1]
_CHANNELS = record(  # WIDTH of them, side by side
    start_uv=(float, (1, WIDTH)),
    first_delay=(float, (_SECTION_COUNT, WIDTH)),
    second_delay=(float, (_SECTION_COUNT, WIDTH)),
)
_WATCH = record(
    sections=(SECTION, _SECTION_COUNT),
    filtered_steps=int,
    heard_steps=int,
    artifact_steps=int,
    learnt_steps=int,
    excluded=int,
    noise_log_power=(float, _BAND_COUNT),
)
_SPAN, _SLOW, _USUAL, _PRECISION, _RING = range(5)  # the covariances that are kept; the ring has one for each step

_ONE_ELECTRODE = (faults.OFF, faults.FADED, faults.NOISY_CHANNEL)
_WORDS_AND_CURES = {
    faults.OFF: ("off", "{} has come off; press it back on, with fresh gel"),
    faults.FADED: ("faded", "{} has faded; give it fresh gel"),
    faults.NOISY_CHANNEL: ("noisy", "{} is noisy; check its gel and its lead"),
    faults.BRIDGED: ("bridged", "{} and {} are bridged; wipe away the gel between them"),
    faults.SWAPPED: ("swapped", "{} and {} are swapped; change their leads over"),
    faults.SEVERAL: ("", "several electrodes have changed; check them, or take the cap off for 10 s and refit it"),
    faults.CAP_OFF: ("", "the signal is not EEG; put the cap on, and check its reference electrode"),
    faults.ALL_FADED: ("", "all electrodes have faded; give them fresh gel, the reference first"),
}


class Fault(NamedTuple):
    kind: int
    channels: tuple[int, ...]
    word: str
    """The state of those channels."""
    message: str

    @property
    def lone_channel(self) -> int | None:
        return self.channels[0] if self.kind in _ONE_ELECTRODE else None


class ElectrodeWatch:
    """It learns only from signal that it finds healthy. Until it has some, it judges leniently by `profile`."""

    def __init__(self, channels: Sequence[str], *, rate_hz: float, profile: Profile | None, minds_gain: bool) -> None:
        """`minds_gain` makes it a fault when all electrodes fade together."""
        size = len(channels)
        self._names, self._minds_gain = channels, minds_gain
        self._groups, self._watch = np.zeros(padded(size) // WIDTH, _CHANNELS), np.zeros(1, _WATCH)
        sections = [biquad(kind, hz, quality, rate_hz) for part in (_NOTCHES, *_BANDS) for kind, hz, quality in part]
        self._watch["sections"], self._watch["excluded"] = np.array(sections, SECTION), NONE
        self._filtered = np.zeros((_BAND_COUNT * (int(rate_hz / STEPS_PER_S) + 1), padded(size)))
        self._covariances = np.zeros((_RING + _KEPT_STEPS, _BAND_COUNT, size, size))
        self._other_day = (
            np.zeros((_BAND_COUNT, size, size)) if profile is None else np.reshape(profile, (-1, size, size))
        )
        self._was_calibrated = profile is not None
        self.fault: Fault | None = None
        self.warning: str | None = None
        self.spare_channel: int | None = None
        """The one channel at fault, once that has stood for a while: a swap too can begin by looking so."""
        self._odd_looks = self._sound_looks = self._lone_looks = 0

    @property
    def learnt_steps(self) -> int:
        return int(self._watch["learnt_steps"][0])

    @property
    def profile(self) -> Profile | None:
        """Of this sitting, once there has been enough healthy signal."""
        low, middle, high = (tuple(band.ravel().tolist()) for band in self._covariances[_USUAL])
        return (low, middle, high) if self.learnt_steps >= _KNOWN_STEPS else None

    def resume(self, profile: Profile, learnt_steps: int) -> None:
        """Go on with a sitting that another watch began."""
        self._covariances[:] = np.reshape(profile, self._other_day.shape)
        faults.invert(self._covariances[_USUAL], self._covariances[_PRECISION])
        self._watch["learnt_steps"] = learnt_steps

    def begin_sitting(self) -> None:
        """The cap may sit differently now, so what was usual counts at most as another day's."""
        if self.learnt_steps >= _KNOWN_STEPS and not self._was_calibrated:
            self._other_day = self._covariances[_USUAL].copy()
        self._watch["learnt_steps"] = self._watch["noise_log_power"] = 0

    def closest_to(self, channel: int) -> int:
        """The channel that is usually most like it."""
        usual = self._covariances[_USUAL] if self.learnt_steps else self._other_day
        likeness = usual[MIDDLE, channel] / np.sqrt(usual[MIDDLE].diagonal() + 1e-12)
        likeness[channel] = -np.inf
        return int(likeness.argmax())

    def start_at(self, level_uv: Floats, *, excluded: int | None) -> None:
        """Restart the filters. `excluded` is a channel that carries no signal of its own."""
        self._groups["start_uv"].flat[: len(level_uv)] = level_uv
        self._groups["first_delay"] = self._groups["second_delay"] = self._watch["filtered_steps"] = 0
        if self._watch["excluded"] != (channel := NONE if excluded is None else excluded):
            self._watch["excluded"], self._watch["heard_steps"] = channel, 0
            self.fault, self.spare_channel, self._odd_looks = None, None, 0

    def hear(self, hop_uv: Floats, *, artifact: bool) -> None:
        if _hear(hop_uv, artifact, self._groups, self._watch, self._filtered, self._covariances):
            self._look(in_artifact=artifact)

    def is_in_doubt(self) -> bool:
        """Whether a fault may have just begun. It is often wrong, which costs a command only a short wait."""
        return bool(self._odd_looks) or self._strangest(_NEWEST_STEPS, _NEWEST_STEPS) > 1

    def has_lately_seen_a_fault(self) -> bool:
        """In the signal that a command would rest on, even one too brief or too new to have been named."""
        return self._strangest(_SPAN_STEPS, _KEPT_STEPS) > _PROVING_STRANGENESS

    def _strangest(self, span_steps: int, back_steps: int) -> float:
        lone = self.fault.lone_channel if self.fault else None
        at_fault = NONE if lone is None else lone
        return _strangest(self._covariances, self._other_day, self._watch, at_fault, span_steps, back_steps)

    def _look(self, *, in_artifact: bool) -> None:
        kind, first, second, score, noise = _look(self._covariances, self._other_day, self._watch, self._minds_gain)
        channels, before = (first, second)[: (first != NONE) + (second != NONE)], self.fault
        if in_artifact and kind not in _ONE_ELECTRODE:  # which says nothing about the electrodes
            self._odd_looks = 0
        elif kind == HEALTHY:
            self._odd_looks, self._sound_looks = 0, self._sound_looks + 1 if score < _HEALED_SCORE else 0
            if self._sound_looks >= _LOOKS_TO_HEAL:
                self.fault = None
        elif self.fault and self.fault.channels == channels and (self.fault.kind == kind or len(channels) == 1):
            self._odd_looks = self._sound_looks = 0
        else:
            self._odd_looks, self._sound_looks = self._odd_looks + 1, 0
            lets_decode = self.fault and self.fault.lone_channel is None and kind in _ONE_ELECTRODE
            if self._odd_looks >= (_LOOKS_TO_HEAL if lets_decode else _LOOKS_TO_CONFIRM):
                word, message = _WORDS_AND_CURES[kind]
                self.fault = Fault(kind, channels, word, message.format(*(self._names[c] for c in channels)))
                self._odd_looks = 0
        lone = self.fault.lone_channel if self.fault else None
        self._lone_looks = self._lone_looks + 1 if lone is not None and self.fault is before else 0
        self.spare_channel = lone if self._lone_looks >= _LOOKS_TO_HEAL else None
        if abs(noise) < (_CALM_LOG_POWER if self.warning else _NOISY_LOG_POWER):
            self.warning = None
        else:
            cause = "muscle; relax your jaw and neck" if noise > 0 else "movement; stand still, or fix the leads"
            self.warning = f"{NOISY} from {cause}"
        if kind == HEALTHY and not (self.fault or self.warning):
            _learn(self._covariances, self._watch)


@lean_kernel
def _hear(
    hop: Floats, artifact: bool, groups: Records, watches: Records, filtered: Floats, covariances: Floats
) -> bool:
    """True when it is time for a look."""
    watch, (count, size) = watches[0], hop.shape
    for g, group in enumerate(groups):
        for n in range(count):
            notched = cascade(
                load_ragged(hop, n, g * WIDTH) - load(group.start_uv, 0, 0), watch.sections, group, 0, _ENDS[0]
            )
            store(filtered, n, g * WIDTH, cascade(notched, watch.sections, group, _ENDS[0], _ENDS[1]))
            store(filtered, count + n, g * WIDTH, cascade(notched, watch.sections, group, _ENDS[1], _ENDS[2]))
            store(filtered, 2 * count + n, g * WIDTH, cascade(notched, watch.sections, group, _ENDS[2], _ENDS[3]))
    if watch.artifact_steps > _LONGEST_ARTIFACT_STEPS and not artifact:
        watch.heard_steps = 0
    watch.filtered_steps += 1
    watch.artifact_steps = watch.artifact_steps + 1 if artifact else 0
    if watch.filtered_steps <= _SETTLING_STEPS:
        return False
    counts = not 0 < watch.artifact_steps <= _LONGEST_ARTIFACT_STEPS
    watch.heard_steps += counts
    for band in range(_BAND_COUNT):
        step, power, recent, usual = covariances[_SPAN, band], 1e-12, 0.0, 0.0
        for i in range(size):
            for c in range(0, size, WIDTH):
                total = splat(0.0)
                for row in range(band * count, (band + 1) * count):
                    total += splat(filtered[row, i]) * load(filtered, row, c)
                store_ragged(step, i, c, total * splat(1 / count))
            if i != watch.excluded:
                power, recent = power + step[i, i], recent + covariances[_SLOW, band, i, i]
                usual += covariances[_USUAL, band, i, i]
        if watch.learnt_steps >= _KNOWN_STEPS:
            watch.noise_log_power[band] += (
                min(4.0, np.log(power / usual)) - watch.noise_log_power[band]
            ) / _NOISE_STEPS
        if counts:
            recent = min(recent, 2 * usual) if watch.learnt_steps >= _KNOWN_STEPS else recent
            scale = min(1.0, _LOUDEST_STEP * recent / power) if watch.heard_steps > 1 and recent > 0 else 1.0
            kept, mean = covariances[_RING + watch.heard_steps % _KEPT_STEPS, band], covariances[_SLOW, band]
            share = 1 / min(watch.heard_steps, _SLOW_STEPS)
            for i in range(size):
                for j in range(size):
                    kept[i, j] = scale * step[i, j]
                    mean[i, j] += share * (kept[i, j] - mean[i, j])
    return bool(watch.heard_steps >= _FIRST_LOOK_STEPS and watch.filtered_steps % _STEPS_PER_LOOK == 0)


@inlined
def _uncertainty(watch: Records) -> float:
    """By how much limits are widened while what is usual has only just been learnt."""
    return float(1 + (0.3 * _KNOWN_STEPS / watch.learnt_steps if watch.learnt_steps >= _KNOWN_STEPS else 0))


@kernel
def _look(
    covariances: Floats, other_day: Floats, watches: Records, minds_gain: bool
) -> tuple[int, int, int, float, float]:
    """A diagnosis, and the log power of lasting noise: positive for muscle, negative for movement."""
    watch = watches[0]
    same_day, (kind, first, second, score) = watch.learnt_steps >= _KNOWN_STEPS, (HEALTHY, NONE, NONE, 0.0)
    if same_day or other_day[MIDDLE, 0, 0] > 0:
        usual = covariances[_USUAL] if same_day else other_day
        kind, first, second, score = faults.diagnose(
            covariances[_SLOW], usual, covariances[_PRECISION], watch.excluded, _uncertainty(watch), same_day
        )
    if (
        kind != HEALTHY
        and same_day
        and other_day[MIDDLE, 0, 0] > 0
        and faults.was_learnt_faulty(covariances[_SLOW], covariances[_USUAL], other_day, watch.excluded)
    ):
        watch.learnt_steps, watch.noise_log_power[:] = 0, 0.0
    if kind == HEALTHY and minds_gain and watch.learnt_steps >= _KNOWN_STEPS:
        fall = faults.fall_of_all(covariances[_SLOW], covariances[_USUAL])
        kind, score = faults.ALL_FADED if fall > 1 else HEALTHY, max(score, 2 * fall)
    low, middle, high = watch.noise_log_power
    # A higher gain raises every band alike, and is no noise.
    noise = 0.0 if max(low, high) - min(low, middle, high) < _CALM_LOG_POWER / 2 else high if high > low else -low
    return kind, first, second, score, noise if max(low, high) > 0 else 0.0


@kernel
def _strangest(
    covariances: Floats, other_day: Floats, watches: Records, at_fault: int, span_steps: int, back_steps: int
) -> float:
    """The worst score of the half-overlapping spans within the last `back_steps`."""
    watch, span, worst = watches[0], covariances[_SPAN].ravel(), 0.0
    if watch.heard_steps < _SPAN_STEPS:
        return np.inf
    same_day, excluded = watch.learnt_steps >= _KNOWN_STEPS, at_fault if watch.excluded == NONE else watch.excluded
    if not (same_day or other_day[MIDDLE, 0, 0] > 0):
        return 0.0
    usual, precision = covariances[_USUAL] if same_day else other_day, covariances[_PRECISION]
    for age in range(0, min(back_steps, watch.heard_steps) - span_steps + 1, span_steps // 2):
        span[:] = 0.0
        for step in range(watch.heard_steps - age, watch.heard_steps - age - span_steps, -1):
            kept = covariances[_RING + step % _KEPT_STEPS].ravel()
            for k in range(len(span)):
                span[k] += kept[k] / span_steps
        worst = max(
            worst, faults.score_moment(covariances[_SPAN], usual, precision, excluded, same_day) / _SPAN_LENIENCE
        )
        if same_day:
            worst = max(worst, likeliest_change(covariances[_SPAN, MIDDLE:], precision[MIDDLE:], excluded))
    return worst / _uncertainty(watch)


@kernel
def _learn(covariances: Floats, watches: Records) -> None:
    watch = watches[0]
    if watch.excluded == NONE and not watch.artifact_steps:
        watch.learnt_steps += _STEPS_PER_LOOK
        share = _STEPS_PER_LOOK / min(watch.learnt_steps, _MEMORY_STEPS)
        usual, recent = covariances[_USUAL].ravel(), covariances[_SLOW].ravel()
        for k in range(len(usual)):
            usual[k] += share * (recent[k] - usual[k])
        faults.invert(covariances[_USUAL], covariances[_PRECISION])
