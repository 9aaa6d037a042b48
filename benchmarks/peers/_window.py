"""What the peers of the published methods share."""

import numpy as np
from scipy import signal

from edge.signal.filters import Band
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class WindowPeer:
    """Counts hops and classifies. A peer adds `push`, and `features` for a full window."""

    def __init__(self, model: Model) -> None:
        self.settings, self._classifier = model.feature_set, model.classifier
        self._missing_hops = model.feature_set.window_hops

    def step(self, hop_uv: Floats) -> Floats | None:
        self.push(hop_uv)
        self._missing_hops = max(0, self._missing_hops - 1)
        return None if self._missing_hops else self._classifier.predict_proba(self.features().reshape(1, -1))[0]

    def push(self, hop_uv: Floats) -> None:
        raise NotImplementedError

    def features(self) -> Floats:
        raise NotImplementedError


class SamplesPeer(WindowPeer):
    """Keeps the window, (channels, samples), after a stateful band-pass if there is one."""

    def __init__(self, model: Model, channels: tuple[str, ...], band: Band | None = None) -> None:
        super().__init__(model)
        self.window = np.zeros((len(channels), self.settings.window_hops * self.settings.hop_samples))
        self._sections = np.array(band.sections) if band else None
        self._state = None

    def push(self, hop_uv: Floats) -> None:
        hop = hop_uv.T
        if self._sections is not None:
            if self._state is None:
                self._state = signal.sosfilt_zi(self._sections)[:, None] * hop[:, :1]
            hop, self._state = signal.sosfilt(self._sections, hop, zi=self._state)
        shift_in(self.window, hop)


def shift_in(window: np.ndarray, newest: np.ndarray) -> None:
    """Along the last axis."""
    count = newest.shape[-1]
    window[..., :-count] = window[..., count:]
    window[..., -count:] = newest
