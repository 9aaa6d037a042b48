"""`tangent-lda` as a careful programmer would write it on numpy and `lfilter`, with no call that a step can spare."""

import math

import numpy as np
from scipy import signal

from edge.signal.covariance import RIDGE_SHARE
from edge.signal.recentring import Recentring
from firmware_bridge.arrays import Floats
from host.methods.common.contract import Model


class Peer:
    def __init__(self, model: Model, channels: tuple[str, ...]) -> None:
        settings, size = model.feature_set, len(channels)
        # `lfilter` has a fraction of `sosfilt`'s overhead, and is exact enough at this order.
        self._filters = [signal.sos2tf(band.sections) for band in settings.bands]
        self._states: list[Floats] = []
        self._hop_samples, self._window_hops, self._hops = settings.hop_samples, settings.window_hops, 0
        # A ring, since a covariance does not mind the samples' order.
        self._window = np.zeros((len(self._filters), size, self._window_hops * self._hop_samples))

        references = np.reshape(settings.references, (-1, size, size))
        self._recentring = Recentring(settings.recentring, references)  # no library has this rule, so both run ours
        self._move_to(references)

        # The weights take whole matrices, so that no triangle has to be gathered and scaled.
        weights, self._offsets = model.classifier.coef_, model.classifier.intercept_
        if len(weights) == 1:
            weights, self._offsets = np.vstack([0 * weights, weights]), np.r_[0, self._offsets]
        rows, columns = np.triu_indices(size)
        square = np.zeros((len(weights), *references.shape))
        square[..., rows, columns] = weights.reshape(*square.shape[:2], -1) * np.where(rows == columns, 1, math.sqrt(2))
        self._weights = square.reshape(len(weights), -1)

    def step(self, hop_uv: Floats) -> Floats | None:
        hop, window = hop_uv.T, self._window
        if not self._states:
            self._states = [signal.lfilter_zi(b, a) * hop[:, :1] for b, a in self._filters]
        start = self._hops % self._window_hops * self._hop_samples
        newest = window[:, :, start : start + self._hop_samples]
        for band, (b, a) in enumerate(self._filters):
            newest[band], self._states[band] = signal.lfilter(b, a, hop, zi=self._states[band])
        self._hops += 1
        if self._hops < self._window_hops:
            return None

        covariances = window @ window.transpose(0, 2, 1)
        covariances /= window.shape[2]
        variances = covariances.reshape(len(window), -1)[:, :: len(hop) + 1]
        variances += variances.sum(axis=1, keepdims=True) * (RIDGE_SHARE / len(hop))
        values, vectors = np.linalg.eigh(self._whiteners @ covariances @ self._whiteners)
        logarithms = np.log(values)
        tangents = (vectors * logarithms[:, None]) @ vectors.transpose(0, 2, 1)
        self._recentring.learn(covariances, logarithms.sum() / logarithms.size)
        if self._recentring.reference is not self._references:
            self._move_to(self._recentring.reference)
        scores = self._weights @ tangents.ravel() + self._offsets
        odds = np.exp(scores - scores.max())
        return odds / odds.sum()

    def _move_to(self, references: Floats) -> None:
        values, vectors = np.linalg.eigh(references)
        self._references = references
        self._whiteners = (vectors / np.sqrt(values)[:, None]) @ vectors.transpose(0, 2, 1)
