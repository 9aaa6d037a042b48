"""`wavelet-lda` on PyWavelets and scikit-learn."""

import numpy as np
import pywt

from benchmarks.peers._window import SamplesPeer
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer(SamplesPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        super().__init__(model, channels)
        self._wavelet = pywt.Wavelet("coif4")

    def features(self) -> Floats:
        approximation, energies = self.window, []
        for level in (1, 2, 3, 4):  # `wavedec` does the same, but warns of a short window at every call
            approximation, detail = pywt.dwt(approximation, self._wavelet)
            if level >= 3:
                energies.append(np.mean(detail**2, axis=1))
        return np.log(np.column_stack(energies)) if self.settings.log else np.column_stack(energies)
