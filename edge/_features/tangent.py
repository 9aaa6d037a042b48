"""Each band's covariance matrix in the Riemannian tangent space at a reference matrix."""

import numpy as np

from edge._features import FeatureSet
from edge._features.covariance import CovarianceStream
from edge._signal.compiled import kernel
from edge._signal.filters import Band
from firmware_bridge._arrays import Floats


class Features(FeatureSet, frozen=True, kw_only=True, tag="tangent"):
    bands: tuple[Band, ...]
    references: tuple[tuple[float, ...], ...]
    """Per band, the person's mean covariance, flattened."""

    def size(self, channel_count: int) -> int:
        return len(self.bands) * channel_count * (channel_count + 1) // 2

    def open(self, channels: tuple[str, ...]) -> "_TangentStream":
        return _TangentStream(self, len(channels))


class _TangentStream(CovarianceStream):
    def __init__(self, settings: Features, channel_count: int) -> None:
        super().__init__(settings, settings.bands, channel_count)
        references = np.array(settings.references).reshape(len(settings.bands), channel_count, channel_count)
        values, vectors = np.linalg.eigh(references)
        if not values.min() > 0:
            raise ValueError("a reference matrix is not positive definite")
        self._whiteners = vectors / np.sqrt(values)[:, None, :] @ vectors.transpose(0, 2, 1)
        self._tangents = np.zeros(settings.size(channel_count))

    def features(self) -> Floats:
        _map_to_tangent(self._window.covariances(), self._whiteners, self._tangents)
        return self._tangents


@kernel
def _map_to_tangent(covariances: Floats, whiteners: Floats, out: Floats) -> None:
    k = 0
    for band in range(len(covariances)):
        values, vectors = np.linalg.eigh(whiteners[band] @ covariances[band] @ whiteners[band])
        logarithm = (vectors * np.log(values)) @ vectors.T
        for i in range(len(values)):
            for j in range(i, len(values)):
                out[k] = logarithm[i, j] * (1.0 if i == j else np.sqrt(2.0))
                k += 1
