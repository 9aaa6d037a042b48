"""Sliding covariances of a filter bank's output, summed hop by hop."""

import numpy as np

from edge.signal.compiled import lean_kernel
from edge.signal.lanes import WIDTH, load, load_ragged, padded, splat, store, store_ragged
from firmware_bridge.arrays import Floats

RIDGE_SHARE = 1e-4
"""Added to the diagonal as a share of the mean variance, so that average-referenced data stays positive definite."""


class SlidingCovariances:
    def __init__(self, *, band_count: int, channel_count: int, window_hops: int) -> None:
        self._hop_products = np.zeros((window_hops * band_count * channel_count, padded(channel_count)))
        self._window_hops, self._slot = window_hops, 0
        self.covariances = np.zeros((band_count, channel_count, channel_count))
        """Of the last `window_hops` hops."""

    def push(self, filtered: Floats) -> None:
        """Take one hop, (samples, bands * channels)."""
        _add_hop(filtered, self._hop_products, self._slot, self.covariances)
        self._slot = (self._slot + 1) % self._window_hops


@lean_kernel
def _add_hop(filtered: Floats, hop_products: Floats, slot: int, covariances: Floats) -> None:
    bands, channels, _ = covariances.shape
    count, rows = filtered.shape
    hops, out = len(hop_products) // rows, covariances.reshape(rows, channels)
    for band in range(bands):
        start, trace = band * channels, 0.0
        for row in range(start, start + channels):
            for c in range(0, channels, WIDTH):
                total = splat(0.0)
                for n in range(count):  # lanes past this band's channels are computed and never used
                    total += splat(filtered[n, row]) * load_ragged(filtered, n, start + c)
                store(hop_products, slot * rows + row, c, total)
                # Summing afresh, rather than adding and subtracting, leaves no rounding error to build up.
                total = splat(0.0)
                for hop in range(hops):
                    total += load(hop_products, hop * rows + row, c)
                store_ragged(out, row, c, total * splat(1 / (hops * count)))
            trace += out[row, row - start]
        for c in range(channels):
            out[start + c, c] += RIDGE_SHARE * trace / channels + 1e-12
