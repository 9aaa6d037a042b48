"""`tangent-lda` on scipy, pyRiemann and scikit-learn."""

import numpy as np
from pyriemann.geometry.base import invsqrtm, logm
from pyriemann.geometry.tangentspace import upper

from benchmarks.peers._window import SamplesPeer, WindowPeer
from edge.signal.covariance import RIDGE_SHARE
from edge.signal.recentring import Recentring
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer(WindowPeer):
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        super().__init__(model)
        self._bands = [SamplesPeer(model, channels, band) for band in self.settings.bands]
        self._identity = np.eye(len(channels))
        references = np.reshape(self.settings.references, (-1, *self._identity.shape))
        # No library has this rule, so both sides run ours.
        self._recentring = Recentring(self.settings.recentring, references)
        self._whiteners = invsqrtm(references)
        rows, columns = np.triu_indices(len(channels))
        self._diagonal = rows == columns

    def push(self, hop_uv: Floats) -> None:
        for band in self._bands:
            band.push(hop_uv)

    def features(self) -> Floats:
        covariances = np.array([band.window @ band.window.T / band.window.shape[1] for band in self._bands])
        covariances += RIDGE_SHARE * covariances.diagonal(axis1=1, axis2=2).mean(axis=1)[:, None, None] * self._identity
        tangents = upper(logm(self._whiteners @ covariances @ self._whiteners))
        before = self._recentring.reference
        self._recentring.learn(covariances, tangents[:, self._diagonal].mean())
        if self._recentring.reference is not before:
            self._whiteners = invsqrtm(self._recentring.reference)
        return tangents
