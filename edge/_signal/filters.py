"""Causal band-pass filters that carry their state from hop to hop."""

from typing import TypeAlias

import msgspec
import numpy as np

from edge._signal.compiled import kernel
from firmware_bridge._arrays import Floats

Section: TypeAlias = tuple[float, float, float, float, float, float]


class Band(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A band-pass as scipy's second-order sections. A bundle stores them, so no library update can change them."""

    low_hz: float
    high_hz: float
    sections: tuple[Section, ...]

    def __post_init__(self) -> None:
        stable = all(a0 == 1 and abs(a2) < 1 and abs(a1) < 1 + a2 for *_, a0, a1, a2 in self.sections)
        if not (self.sections and stable):
            raise ValueError("a band's sections must be normalised and stable")

    @classmethod
    def butterworth(cls, low_hz: float, high_hz: float, *, rate_hz: float, order: int = 4) -> "Band":
        from scipy.signal import butter  # slow to import, and only training designs filters

        sections = butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
        return cls(low_hz, high_hz, tuple(map(tuple, sections.tolist())))


class FilterBank:
    """Several bands over the same channels. Output column `band * channels + channel`."""

    def __init__(self, bands: tuple[Band, ...], *, channel_count: int, hop_samples: int) -> None:
        if len({len(band.sections) for band in bands}) != 1:
            raise ValueError("the bands of a filter bank need the same number of sections")
        sections = np.array([band.sections for band in bands])
        self._coefficients = np.ascontiguousarray(sections.repeat(channel_count, axis=0).transpose(1, 2, 0))
        self._state = np.zeros((sections.shape[1], 2, len(bands) * channel_count))
        self._level_uv = np.zeros(channel_count)
        self._fresh = True
        self._filtered = np.zeros((hop_samples, len(bands) * channel_count))

    def reset(self) -> None:
        self._fresh = True

    def filter(self, hop_uv: Floats) -> Floats:
        """(hop samples, bands * channels), overwritten by the next call."""
        if self._fresh:
            # Starting at the signal's level keeps an electrode's offset from ringing through the bands.
            self._level_uv[:] = hop_uv[0]
            self._state[:] = 0.0
            self._fresh = False
        filter_sections(hop_uv, self._level_uv, self._coefficients, self._state, self._filtered)
        return self._filtered


@kernel
def filter_sections(samples: Floats, level: Floats, coefficients: Floats, state: Floats, out: Floats) -> None:
    """Transposed direct form II. `coefficients` is (sections, 6, lanes); lanes are innermost so that they vectorise."""
    channels, lanes = samples.shape[1], out.shape[1]
    for n in range(len(samples)):
        row = out[n]
        for band in range(lanes // channels):
            for c in range(channels):
                row[band * channels + c] = samples[n, c] - level[c]
        for s in range(len(coefficients)):
            k, z = coefficients[s], state[s]
            for lane in range(lanes):
                x = row[lane]
                y = k[0, lane] * x + z[0, lane]
                z[0, lane] = k[1, lane] * x - k[4, lane] * y + z[1, lane]
                z[1, lane] = k[2, lane] * x - k[5, lane] * y
                row[lane] = y
