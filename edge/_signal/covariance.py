"""Sliding covariances of a filter bank's output, summed hop by hop."""

import numpy as np

from edge._signal.compiled import kernel
from firmware_bridge._arrays import Floats

RIDGE_SHARE = 1e-4
"""Added to the diagonal as a share of the mean variance, so that average-referenced data stays positive definite."""


class SlidingCovariances:
    def __init__(self, *, band_count: int, channel_count: int, window_hops: int) -> None:
        self._hop_products = np.zeros((window_hops, band_count, channel_count, channel_count))
        self._covariances = np.zeros((band_count, channel_count, channel_count))
        self._slot = 0

    def push(self, filtered: Floats) -> None:
        """Take one hop, (samples, bands * channels)."""
        _mean_products(filtered, self._hop_products[self._slot])
        self._slot = (self._slot + 1) % len(self._hop_products)

    def covariances(self) -> Floats:
        """(bands, channels, channels), overwritten by the next call."""
        _average(self._hop_products, self._covariances)
        return self._covariances


@kernel
def _mean_products(filtered: Floats, out: Floats) -> None:
    bands, channels, _ = out.shape
    out[:] = 0.0
    for n in range(len(filtered)):
        for band in range(bands):
            for i in range(channels):
                weight = filtered[n, band * channels + i] / len(filtered)
                for j in range(channels):
                    out[band, i, j] += weight * filtered[n, band * channels + j]


@kernel
def _average(hop_products: Floats, out: Floats) -> None:
    # Summing afresh, rather than adding and subtracting, leaves no rounding error to build up.
    hops, bands, channels, _ = hop_products.shape
    products, total = hop_products.reshape(hops, -1), out.reshape(-1)
    total[:] = 0.0
    for hop in range(hops):
        for k in range(len(total)):
            total[k] += products[hop, k] / hops
    for band in range(bands):
        trace = 0.0
        for c in range(channels):
            trace += out[band, c, c]
        for c in range(channels):
            out[band, c, c] += RIDGE_SHARE * trace / channels + 1e-12
