"""The search of Gonuguntla et al. for a task's reactive band and its most significant pairs."""

from collections.abc import Callable, Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from edge.features import morlet_plv
from firmware_bridge.arrays import Floats, Ints

Phasors: TypeAlias = NDArray[np.complex64]

FREQUENCIES_HZ = tuple(np.linspace(6, 14, 50).tolist())
CYCLES = 7.0
FULL_BAND = (0, len(FREQUENCIES_HZ))

_BAND_BINS = 13  # 2 Hz
_PAIR_COUNT = 5


class Selection(NamedTuple):
    bins: tuple[int, int]
    """From the first up to the second."""
    pairs: Ints
    """Indices into `all_pairs`, the most significant first."""

    def mean(self, plv: Floats) -> Floats:
        """From (..., frequencies, all pairs) to (..., selected pairs)."""
        return np.asarray(plv[..., slice(*self.bins), self.pairs].mean(axis=-2))


class Search(NamedTuple):
    chosen: Selection
    held_out_narrow: float
    held_out_full: float
    """The rise in PLV on one half of the trials, of the pairs and band that the other half selects."""


def all_pairs(channels: Sequence[str]) -> list[tuple[str, str]]:
    return list(combinations(channels, 2))


def morlet_phasors(samples: Floats, starts: Ints, rate_hz: float) -> Phasors:
    """From (trials, channels, samples) to (trials, frequencies, starts, channels): wavelets begin at `starts`."""
    taps = morlet_plv.morlet_taps(FREQUENCIES_HZ, cycles=CYCLES, rate_hz=rate_hz).T
    spans = sliding_window_view(samples, len(taps), axis=2)[:, :, starts]
    parts = spans.reshape(-1, len(taps)) @ np.ascontiguousarray(taps).view(np.float64)
    values = parts.astype(np.float32).view(np.complex64).reshape(*spans.shape[:3], -1)
    values *= 1 / (np.abs(values) + np.float32(1e-30))
    return np.ascontiguousarray(values.transpose(0, 3, 2, 1))


def locking(phasors: Phasors) -> Floats:
    """From (..., times or trials, channels) to the PLV across those, (..., all pairs)."""
    first, second = np.triu_indices(phasors.shape[-1], k=1)
    products = phasors.swapaxes(-1, -2) @ phasors.conj()
    return np.asarray(np.abs(products[..., first, second]) / phasors.shape[-2], np.float64)


def search(rise: Callable[[slice], Floats]) -> Search:
    """`rise(trials)` is the task's PLV minus the rest's, (frequencies, all pairs), for that part of the trials.

    The best 2 Hz always beats the full band on the trials that chose it. So it is kept only if it also does on
    trials that did not.
    """
    even, odd = rise(slice(0, None, 2)), rise(slice(1, None, 2))
    narrow_bands = [(first, first + _BAND_BINS) for first in range(len(FREQUENCIES_HZ) - _BAND_BINS + 1)]
    narrow, full = (
        float(_select(even, bands).mean(odd).mean() + _select(odd, bands).mean(even).mean()) / 2
        for bands in (narrow_bands, [FULL_BAND])
    )
    return Search(_select(rise(slice(None)), narrow_bands if narrow > max(full, 0) else [FULL_BAND]), narrow, full)


def _select(rise: Floats, bands: Sequence[tuple[int, int]]) -> Selection:
    candidates = (Selection(bins, np.argsort(-rise[slice(*bins)].mean(axis=0))[:_PAIR_COUNT]) for bins in bands)
    return max(candidates, key=lambda candidate: float(candidate.mean(rise).mean()))
