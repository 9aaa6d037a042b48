"""`plv-threshold` on scipy and scikit-learn: each window is convolved with the wavelets that are in use."""

import numpy as np
from scipy import signal

from benchmarks.peers._window import SamplesPeer
from edge._features.morlet_plv import morlet_taps
from firmware_bridge._arrays import Floats
from host._methods import Model


class Peer(SamplesPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        super().__init__(model, channels)
        settings, links = self.settings, self.settings.links
        bins = sorted({f for link in links for f in range(*link.filters)})
        taps = morlet_taps(settings.frequencies_hz, cycles=settings.cycles, rate_hz=settings.rate_hz)
        self._wavelets = taps[None, bins, ::-1]
        ends = np.array([[channels.index(name) for name in link.channels] for link in links])
        self._used = np.unique(ends)
        self._first, self._second = np.searchsorted(self._used, ends).T
        inside = np.array([[f in range(*link.filters) for f in bins] for link in links])
        self._weights = inside / inside.sum(axis=1, keepdims=True)
        self._offsets = np.array([link.offset for link in links])

    def features(self) -> Floats:
        analytic = signal.fftconvolve(self.window[self._used, None], self._wavelets, "valid", axes=2)
        phasors = np.sign(analytic[:, :, :: self.settings.hop_samples])
        plv = np.abs((phasors[self._first] * phasors[self._second].conj()).mean(axis=2))
        return (plv * self._weights).sum(axis=1) - self._offsets
