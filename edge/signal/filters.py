"""Causal band-pass filters that carry their state from hop to hop."""

from typing import TypeAlias

import msgspec
import numpy as np

from edge.signal.compiled import lean_kernel
from edge.signal.lanes import WIDTH, load, load_ragged, padded, splat, store, store_ragged
from firmware_bridge.arrays import Floats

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
        self._sections = np.array([band.sections for band in bands])
        # Rows: the level at the start, then two delays for each band and section.
        self._state = np.zeros((1 + 2 * self._sections.shape[0] * self._sections.shape[1], padded(channel_count)))
        self._fresh = True
        self._filtered = np.zeros((hop_samples, len(bands) * channel_count))
        self._by_band = self._filtered.reshape(hop_samples * len(bands), channel_count)

    def reset(self) -> None:
        self._fresh = True

    def filter(self, hop_uv: Floats) -> Floats:
        """(hop samples, bands * channels), overwritten by the next call."""
        if self._fresh:
            # Starting at the signal's level keeps an electrode's offset from ringing through the bands.
            self._state[:] = 0.0
            self._state[0, : hop_uv.shape[1]] = hop_uv[0]
            self._fresh = False
        filter_bands(np.ascontiguousarray(hop_uv), self._sections, self._state, self._by_band)
        return self._filtered


@lean_kernel
def filter_bands(samples: Floats, sections: Floats, state: Floats, out: Floats) -> None:
    """Transposed direct form II. `sections` is (bands, sections, 6), and `out` is (samples * bands, channels)."""
    bands, section_count, _ = sections.shape
    for n in range(len(samples)):
        for c in range(0, samples.shape[1], WIDTH):
            sample = load_ragged(samples, n, c) - load(state, 0, c)
            for band in range(bands):
                x = sample
                for s in range(section_count):
                    row = 1 + 2 * (band * section_count + s)
                    y = splat(sections[band, s, 0]) * x + load(state, row, c)
                    first = splat(sections[band, s, 1]) * x - splat(sections[band, s, 4]) * y + load(state, row + 1, c)
                    store(state, row, c, first)
                    store(state, row + 1, c, splat(sections[band, s, 2]) * x - splat(sections[band, s, 5]) * y)
                    x = y
                store_ragged(out, n * bands + band, c, x)
