"""Each band's covariance matrix in the Riemannian tangent space at a reference matrix."""

import numpy as np

from edge.features.common.contract import FeatureSet
from edge.features.covariance import CovarianceStream
from edge.signal import Band, Recentring, RecentringSettings, in_lanes, inverse_root, map_to_tangent, workspace
from firmware_bridge.arrays import Floats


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
        self._work = workspace(len(settings.bands), channel_count)
        self._level = 0.0
        self._tangents = np.zeros(settings.size(channel_count))

    def features(self) -> Floats:
        self._level = map_to_tangent(self._window.covariances, self._whiteners, self._work, self._tangents)
        return self._tangents

    def adapt(self) -> str | None:
        if self._recentring is None:
            return None
        before = self._recentring.reference
        reason = self._recentring.learn(self._window.covariances, self._level)
        if self._recentring.reference is not before:
            self._whiteners = _whiteners(self._recentring.reference)
        return reason


def map_all(covariances: Floats, references: Floats) -> Floats:
    """(windows, bands, n, n) to (windows, features), at fixed references."""
    whiteners, (bands, size, _) = _whiteners(references), references.shape
    work, tangents = workspace(bands, size), np.zeros((len(covariances), bands * size * (size + 1) // 2))
    for window, out in zip(np.ascontiguousarray(covariances), tangents, strict=True):
        map_to_tangent(window, whiteners, work, out)
    return tangents


def _whiteners(references: Floats) -> Floats:
    return in_lanes(inverse_root(references))
