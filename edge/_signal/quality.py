"""The quality gate: finds hops that a broken electrode, amplifier or link produced."""

from collections.abc import Sequence

import numpy as np

from edge._signal.compiled import kernel
from firmware_bridge._arrays import Floats, Ints

_GOOD, _MISSING, _RAILED, _FLAT, _MAINS, _REPEATING = range(6)
PROBLEMS = ("good", "missing", "railed", "flat", "full of mains hum", "repeating")

_FLAT_RANGE_UV = 0.02
_MAINS_HZ = (50.0, 60.0)
_MAINS_LIMIT_UV = 200.0  # amplitude; usable public recordings reach about 100
_MAINS_MEMORY_S = 0.1
_REPEAT_MEMORY_S = 4.0
_REPEAT_VALUES = 32  # so many equal values do not recur by chance, even from a coarse converter


class QualityGate:
    def __init__(self, channels: Sequence[str], *, rate_hz: float, rail_uv: Floats) -> None:
        self._channels = tuple(channels)
        self._rail_uv = rail_uv
        radius = np.exp(-1 / (_MAINS_MEMORY_S * rate_hz))
        angles = np.array([2 * np.pi * hz / rate_hz for hz in _MAINS_HZ if hz < rate_hz / 2])
        # A one-pole resonator on the signal's differences, scaled to read a steady tone's amplitude.
        gains = (1 - radius) / np.sin(angles / 2)
        self._resonators = np.column_stack([radius * np.cos(angles), radius * np.sin(angles), gains])
        self._hum = np.zeros((len(angles), 2, len(channels)))
        self._recent = np.full((1 << int(np.ceil(np.log2(_REPEAT_MEMORY_S * rate_hz))), len(channels)), np.nan)
        self._problems = np.zeros(len(channels), np.int64)

    @property
    def problems(self) -> dict[str, str]:
        """Each channel's state in the last hop, as one of `PROBLEMS`."""
        return {name: PROBLEMS[code] for name, code in zip(self._channels, self._problems.tolist(), strict=True)}

    def check(self, hop_uv: Floats, first_sample: int) -> str | None:
        """Why this hop cannot be used, or None."""
        if _inspect(hop_uv, first_sample, self._rail_uv, self._resonators, self._hum, self._recent, self._problems):
            return None
        by_problem: dict[str, list[str]] = {}
        for name, problem in self.problems.items():
            if problem != PROBLEMS[_GOOD]:
                by_problem.setdefault(problem, []).append(name)
        return "; ".join(f"{', '.join(names)} {problem}" for problem, names in by_problem.items())


@kernel
def _inspect(
    hop: Floats, first: int, rail: Floats, resonators: Floats, hum: Floats, recent: Floats, problems: Ints
) -> bool:
    count, channels = hop.shape
    mask = len(recent) - 1
    for n in range(count):
        now, before = recent[(first + n) & mask], recent[(first + n - 1) & mask]
        for c in range(channels):
            now[c] = hop[n, c]
        for r in range(len(resonators)):
            cosine, sine, gain = resonators[r, 0], resonators[r, 1], resonators[r, 2]
            for c in range(channels):
                change = now[c] - before[c]
                real, imaginary = hum[r, 0, c], hum[r, 1, c]
                hum[r, 0, c] = cosine * real - sine * imaginary + (gain * change if abs(change) < 1e7 else 0.0)
                hum[r, 1, c] = sine * real + cosine * imaginary

    good = True
    for c in range(channels):
        low, high, missing = np.inf, -np.inf, False
        for n in range(count):
            missing |= not np.isfinite(hop[n, c])
            low, high = min(low, hop[n, c]), max(high, hop[n, c])
        problems[c] = _GOOD
        if missing:
            problems[c] = _MISSING
        elif max(high, -low) >= rail[c]:
            problems[c] = _RAILED
        elif high - low < _FLAT_RANGE_UV:
            problems[c] = _FLAT
        for r in range(len(resonators)):
            if problems[c] != _GOOD:
                hum[r, 0, c] = hum[r, 1, c] = 0.0
            elif hum[r, 0, c] ** 2 + hum[r, 1, c] ** 2 > _MAINS_LIMIT_UV**2:
                problems[c] = _MAINS
        good &= problems[c] == _GOOD
    if good and _repeats(recent, first + count - 1):
        for c in range(channels):
            problems[c] = _REPEATING
        return False
    return good


@kernel
def _repeats(recent: Floats, newest: int) -> bool:
    """Whether the newest samples equal an earlier stretch, as when a driver hands out one block for ever."""
    mask, channels = len(recent) - 1, recent.shape[1]
    length = max(8, _REPEAT_VALUES // channels)
    probe = recent[newest & mask, 0]
    for lag in range(1, len(recent) - length):
        if recent[(newest - lag) & mask, 0] != probe:
            continue
        same = True
        for n in range(length):
            for c in range(channels):
                same &= recent[(newest - n) & mask, c] == recent[(newest - n - lag) & mask, c]
            if not same:
                break
        if same:
            return True
    return False
