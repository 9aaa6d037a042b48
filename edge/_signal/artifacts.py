"""The artifact gate: finds muscle, blinks and movement in an otherwise healthy signal."""

import numpy as np

from edge._signal import STEPS_PER_S
from edge._signal.compiled import kernel
from edge._signal.lanes import WIDTH, load, load_ragged, padded, splat, store
from firmware_bridge._arrays import Floats

MUSCLE, MOVEMENT, BLINK = "jaw or other muscle activity", "movement", "a blink"

_CLEAN, _BLINK, _MOVEMENT, _MUSCLE = range(4)
_REASONS = (None, BLINK, MOVEMENT, MUSCLE)

# Limits are on power as a multiple of each channel's usual, so that an amplifier's gain does not matter.
_MUSCLE_RATIO, _BLINK_RATIO, _MOVEMENT_RATIO = 40.0, 60.0, 400.0
_LEAST_USUAL_UV2 = (0.5, 25.0)  # muscle band, slow band
_RISE_HOPS, _FALL_HOPS = 60 * STEPS_PER_S, 10 * STEPS_PER_S
_LEARNING_HOPS = STEPS_PER_S
_BLINK_HOPS = 3

# Rows of the state: the level at the start, each band's usual log power and present power, two delays a section.
_LEVEL, _USUAL, _POWER, _DELAYS = 0, 1, 3, 5


def _biquad(kind: str, centre_hz: float, quality: float, rate_hz: float) -> list[float]:
    """b0, b1, b2, a1, a2 of a band-pass or a notch. A notch above half the rate passes everything."""
    if centre_hz >= rate_hz / 2:
        return [1.0, 0.0, 0.0, 0.0, 0.0]
    angle = 2 * np.pi * centre_hz / rate_hz
    width, cosine = np.tan(angle / (2 * quality)), np.cos(angle)
    numerator = [width, 0.0, -width] if kind == "pass" else [1.0, -2 * cosine, 1.0]
    return [float(value / (1 + width)) for value in (*numerator, -2 * cosine, 1 - width)]


class ArtifactGate:
    """Watches 32-45 Hz for muscle and 1-5 Hz for blinks and movement. Neither band carries the intent."""

    def __init__(self, *, channel_count: int, rate_hz: float, window_hops: int) -> None:
        muscle = [("pass", 38, 2.5), ("pass", 38, 2.5), ("notch", 50, 8), ("notch", 60, 8)]
        self._sections = np.array([_biquad(*section, rate_hz) for section in (*muscle, ("pass", 2.2, 0.55))])
        self._state = np.zeros((_DELAYS + 2 * len(self._sections), padded(channel_count)))
        self._window_hops = window_hops
        self._hops_seen = self._blocked_hops = 0
        self._kind = _CLEAN

    def start_at(self, level_uv: Floats) -> None:
        self._state[_LEVEL, : len(level_uv)], self._state[_DELAYS:] = level_uv, 0.0

    def check(self, hop_uv: Floats) -> str | None:
        """Why the window that ends with this hop must not command, or None."""
        self._hops_seen += 1
        kind = _classify(hop_uv, self._sections, self._state, self._hops_seen)
        self._blocked_hops -= 1
        # A blink has little power in the bands that are decoded, so it need not leave the window first.
        hops = _BLINK_HOPS if kind == _BLINK else self._window_hops
        if kind != _CLEAN and hops > self._blocked_hops:
            self._kind = max(kind, self._kind) if self._blocked_hops > 0 else kind
            self._blocked_hops = hops
        return _REASONS[self._kind] if self._blocked_hops > 0 else None


@kernel
def _classify(hop: Floats, sections: Floats, state: Floats, hops_seen: int) -> int:
    count, channels = hop.shape
    for c in range(0, channels, WIDTH):
        muscle = slow = splat(0.0)
        for n in range(count):
            x = sample = load_ragged(hop, n, c) - load(state, _LEVEL, c)
            for s in range(len(sections)):
                if s == len(sections) - 1:  # the last section alone is the slow band
                    muscle += x * x
                    x = sample
                row = _DELAYS + 2 * s
                y = splat(sections[s, 0]) * x + load(state, row, c)
                store(state, row, c, splat(sections[s, 1]) * x - splat(sections[s, 3]) * y + load(state, row + 1, c))
                store(state, row + 1, c, splat(sections[s, 2]) * x - splat(sections[s, 4]) * y)
                x = y
            slow += x * x
        store(state, _POWER, c, muscle)
        store(state, _POWER + 1, c, slow)

    muscle_ratio = slow_ratio = 0.0
    for band in range(2):
        for c in range(channels):
            excess = np.log(state[_POWER + band, c] / count + _LEAST_USUAL_UV2[band]) - state[_USUAL + band, c]
            if band == 0:
                muscle_ratio += np.exp(excess) / channels
            else:
                slow_ratio += np.exp(excess) / channels
            # What is usual follows a burst only slowly, but forgets one quickly.
            state[_USUAL + band, c] += excess / min(hops_seen, _RISE_HOPS if excess > 2 else _FALL_HOPS)
    if hops_seen <= _LEARNING_HOPS:
        return _CLEAN
    if muscle_ratio > _MUSCLE_RATIO:
        return _MUSCLE
    if slow_ratio > _MOVEMENT_RATIO:
        return _MOVEMENT
    return _BLINK if slow_ratio > _BLINK_RATIO else _CLEAN
