"""`plv-threshold` on numpy and scikit-learn.

One matrix product a hop gives the newest phases. `fftconvolve` on each window would be several times slower.
"""

import numpy as np

from benchmarks.peers._window import SamplesPeer, shift_in
from edge.features.morlet_plv import morlet_taps
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer(SamplesPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        super().__init__(model, channels)
        settings, links = self.settings, self.settings.links
        bins = sorted({f for link in links for f in range(*link.filters)})
        taps = morlet_taps(settings.frequencies_hz, cycles=settings.cycles, rate_hz=settings.rate_hz)
        self._wavelets = np.ascontiguousarray(taps[bins].T)
        ends = np.array([[channels.index(name) for name in link.channels] for link in links])
        self._used = np.unique(ends)
        self._first, self._second = np.searchsorted(self._used, ends).T
        inside = np.array([[f in range(*link.filters) for f in bins] for link in links])
        self._weights = inside / inside.sum(axis=1, keepdims=True)
        self._offsets = np.array([link.offset for link in links])
        kept_hops = settings.window_hops + 1 - taps.shape[1] // settings.hop_samples
        self._products = np.zeros((*inside.shape, kept_hops), complex)

    def push(self, hop_uv: Floats) -> None:
        super().push(hop_uv)
        phasors = np.sign(self.window[self._used, -len(self._wavelets) :] @ self._wavelets)
        shift_in(self._products, (phasors[self._first] * phasors[self._second].conj())[:, :, None])

    def features(self) -> Floats:
        return (np.abs(self._products.mean(axis=2)) * self._weights).sum(axis=1) - self._offsets
