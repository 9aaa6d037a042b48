"""Each band's covariance matrix in the Riemannian tangent space at a reference matrix."""

import numpy as np

from edge._features import FeatureSet
from edge._features.covariance import CovarianceStream
from edge._signal.compiled import kernel
from edge._signal.filters import Band
from edge._signal.recentring import Recentring, RecentringSettings, matrix_function
from firmware_bridge._arrays import Floats


class Features(FeatureSet, frozen=True, kw_only=True, tag="tangent"):
    bands: tuple[Band, ...]
    references: tuple[tuple[float, ...], ...]
    """Per band, the person's mean covariance, flattened."""
    recentring: RecentringSettings | None = None

    def size(self, channel_count: int) -> int:
        return len(self.bands) * channel_count * (channel_count + 1) // 2

    def open(self, channels: tuple[str, ...]) -> "_TangentStream":
        return _TangentStream(self, len(channels))


class _TangentStream(CovarianceStream):
    def __init__(self, settings: Features, channel_count: int) -> None:
        super().__init__(settings, settings.bands, channel_count)
        references = np.array(settings.references).reshape(len(settings.bands), channel_count, channel_count)
        if not np.linalg.eigvalsh(references).min() > 0:
            raise ValueError("a reference matrix is not positive definite")
        self._whiteners = _whiteners(references)
        self._recentring = Recentring(settings.recentring, references) if settings.recentring else None
        self._covariances, self._level = references, 0.0
        self._tangents = np.zeros(settings.size(channel_count))

    def adapt(self) -> str | None:
        if self._recentring is None:
            return None
        before = self._recentring.reference
        reason = self._recentring.learn(self._covariances, self._level)
        if self._recentring.reference is not before:
            self._whiteners = _whiteners(self._recentring.reference)
        return reason

    def features(self) -> Floats:
        self._covariances = self._window.covariances()
        self._level = _map_to_tangent(self._covariances, self._whiteners, self._tangents)
        return self._tangents


def map_all(covariances: Floats, references: Floats) -> Floats:
    """(windows, bands, n, n) to (windows, features), at fixed references."""
    whiteners, (bands, size, _) = _whiteners(references), references.shape
    tangents = np.zeros((len(covariances), bands * size * (size + 1) // 2))
    for window, out in zip(np.ascontiguousarray(covariances), tangents, strict=True):
        _map_to_tangent(window, whiteners, out)
    return tangents


def _whiteners(references: Floats) -> Floats:
    return matrix_function(references, lambda values: values**-0.5)


@kernel
def _map_to_tangent(covariances: Floats, whiteners: Floats, out: Floats) -> float:
    """Fills `out`, and gives the mean of the eigenvalues' logarithms."""
    k, level = 0, 0.0
    for band in range(len(covariances)):
        values, vectors = np.linalg.eigh(whiteners[band] @ covariances[band] @ whiteners[band])
        logarithm = (vectors * np.log(values)) @ vectors.T
        for i in range(len(values)):
            for j in range(i, len(values)):
                out[k] = logarithm[i, j] * (1.0 if i == j else np.sqrt(2.0))
                k += 1
            level += logarithm[i, i]
    return level / (len(covariances) * covariances.shape[1])
