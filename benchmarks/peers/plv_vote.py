"""`plv-vote` on scipy and scikit-learn.

One stateful complex filter gives the analytic signal. `hilbert` on each window would distort its edges.
"""

import numpy as np
from scipy import signal

from benchmarks.peers._window import WindowPeer, shift_in
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer(WindowPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        super().__init__(model)
        settings = self.settings
        self._taps = np.array(settings.taps) @ [1, 1j]
        self._state = np.zeros((len(channels), len(self._taps) - 1), complex)
        self._first, self._second = np.array([[channels.index(c) for c in k.channels] for k in settings.links]).T
        self._offsets = np.array([link.offset for link in settings.links])
        length = settings.window_hops * settings.hop_samples - self._state.shape[1]
        self._products = np.zeros((len(settings.links), length), complex)

    def push(self, hop_uv: Floats) -> None:
        analytic, self._state = signal.lfilter(self._taps, 1.0, hop_uv.T, zi=self._state)
        phasors = np.sign(analytic)
        shift_in(self._products, phasors[self._first] * phasors[self._second].conj())

    def features(self) -> Floats:
        return np.abs(self._products.mean(axis=1)) - self._offsets
