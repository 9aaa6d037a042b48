"""`welch-lda` on scipy and scikit-learn."""

import numpy as np
from scipy import signal

from benchmarks.peers._window import SamplesPeer
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer(SamplesPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        settings = model.feature_set
        super().__init__(model, channels, settings.band)
        self._taper = signal.get_window("hann", round(settings.segment_s * settings.rate_hz))
        self._bins = np.rint(np.array(settings.frequencies_hz) * settings.segment_s).astype(int)

    def features(self) -> Floats:
        return np.log(signal.welch(self.window, self.settings.rate_hz, self._taper)[1][:, self._bins])
