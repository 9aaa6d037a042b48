"""pdc-svm on numpy, scipy and scikit-learn, with every direction, frequency and link handled in one array call."""

import numpy as np
from scipy import linalg, signal, sparse, special

from edge.signal.memd import EXCUSED_SHARE, LARGE_MEAN, MOST_SIFTS, SMALL_MEAN
from edge.signal.mvar import RIDGE_SHARE, supported_lags
from edge.signal.pdc import FALSE_LINK_RATE
from edge.signal.step_grid import STEPS_PER_S


class Peer:
    def __init__(self, model, channels):
        self._settings, self._classifier = model.feature_set, model.classifier
        settings = self._settings
        self._sections, self._axes = np.array(settings.band.sections), np.array(settings.axes)
        self._state = np.zeros((len(self._sections), 2, len(channels)))
        self._window = np.zeros((settings.window_hops * settings.hop_samples, len(channels)))
        self._most_lags = min(settings.most_lags, supported_lags(*self._window.shape))
        cycles = np.arange(settings.band.low_hz, settings.band.high_hz + 0.5) / settings.rate_hz
        self._phasors = np.exp(-2j * np.pi * np.outer(cycles, np.arange(self._most_lags + 1)))
        self._level_uv = self._probabilities = None
        self._full_hops = -settings.window_hops

    def step(self, hop_uv):
        if self._level_uv is None:
            self._level_uv = hop_uv[0].copy()
        filtered, self._state = signal.sosfilt(self._sections, hop_uv - self._level_uv, axis=0, zi=self._state)
        self._window = np.concatenate([self._window[len(filtered) :], filtered])
        self._full_hops += 1
        if self._full_hops >= 0 and self._full_hops % (STEPS_PER_S // self._settings.updates_per_s) == 0:
            self._probabilities = self._classifier.predict_proba(self.features()[None])[0]
        return self._probabilities

    def features(self):
        rest, rates = self._window, []
        for _ in range(self._settings.mode_count):
            mode = _sift(rest, self._axes)
            rest = rest - mode
            flow = _significant_pdc(*_nuttall_strand(mode, self._most_lags), self._phasors).mean(axis=0)
            rates.append(flow.sum(axis=0) / flow.sum(axis=1))
        return np.log(rates).ravel()


def _sift(mode, axes):
    for sift in range(MOST_SIFTS):
        envelope = _mean_envelope(mode, axes)
        if envelope is None:
            return mode if sift else np.zeros_like(mode)
        size, amplitude = np.linalg.norm(envelope[:, :-1], axis=1), envelope[:, -1]
        if np.mean(size > SMALL_MEAN * amplitude) <= EXCUSED_SHARE and not np.any(size > LARGE_MEAN * amplitude):
            break
        mode = mode - envelope[:, :-1]
    return mode


def _mean_envelope(samples, axes):
    """All the directions' splines as one tridiagonal system, then one sparse product to evaluate and average them."""
    count = len(samples)
    changes = np.diff(axes @ samples.T)
    changes = np.stack([changes, -changes])
    peaks = (changes[..., :-1] > 0) & (changes[..., 1:] <= 0)
    peaks = peaks[:, (peaks.sum(axis=2) >= 2).all(axis=0)].reshape(-1, count - 2)
    if not len(peaks):
        return None
    peaks = np.pad(peaks, ((0, 0), (1, 1)))
    direction, knots = np.nonzero(peaks)
    values = np.column_stack([samples, np.linalg.norm(samples, axis=1)])[knots]

    # Beyond a direction's first and last knots come their mirror images, which have the same values and bends.
    joined = direction[1:] == direction[:-1]
    first, last = np.r_[True, ~joined], np.r_[~joined, True]
    gaps = np.diff(knots) * joined
    slopes = np.diff(values, axis=0) * (joined / np.maximum(gaps, 1))[:, None]
    diagonal = 2 * (np.r_[gaps, 0] + np.r_[0, gaps]) + 6 * (first * knots + last * (count - 1 - knots))
    turns = np.diff(slopes, axis=0, prepend=0, append=0)
    bends = linalg.solveh_banded([np.r_[0, gaps], diagonal], turns, check_finite=False)

    starts, ends = np.flatnonzero(first), np.flatnonzero(last)
    passed = peaks.cumsum(axis=1).T + starts
    left, right = np.maximum(passed - 1, starts), np.minimum(passed, ends)
    left_at = np.where(passed == starts, -knots[left], knots[left])
    width = np.where(passed > ends, 2 * (count - 1) - knots[right], knots[right]) - left_at
    ahead = (np.arange(count)[:, None] - left_at) / width
    behind, curve = 1 - ahead, (ahead - 1) * ahead * width**2
    weights = np.hstack([behind, ahead, curve * (1 + behind), curve * (1 + ahead)])
    columns = np.hstack([left, right, left + len(knots), right + len(knots)])
    rows = np.arange(count + 1) * weights.shape[1]
    spline = sparse.csr_array((weights.ravel(), columns.ravel(), rows), shape=(count, 2 * len(knots)))
    return spline @ np.vstack([values, bends]) / len(peaks)


def _nuttall_strand(samples, most_lags):
    """The polynomial, noise variances and coefficient covariances of the order with the lowest AIC."""
    count, channels = samples.shape
    forward = backward = samples - samples.mean(axis=0)
    identity = np.eye(channels)
    ridge = RIDGE_SHARE * forward.var(axis=0).mean() * identity
    forward_noise = backward_noise = forward.T @ forward / count + ridge
    forward_terms = backward_terms = identity[None]
    precision, nothing, models = np.zeros((channels, most_lags, most_lags)), np.zeros((1, channels, channels)), []
    for order in range(1, most_lags + 1):
        forward, backward = forward[1:], backward[:-1]
        forward_power, backward_power = forward.T @ forward / len(forward), backward.T @ backward / len(forward)
        forward_inverse, backward_inverse = np.linalg.inv([forward_noise, backward_noise])
        partial = linalg.solve_sylvester(
            (forward_power + ridge) @ forward_inverse,
            backward_inverse @ (backward_power + ridge),
            2 * forward.T @ backward / len(forward),
        )
        forward_gain, backward_gain = partial @ backward_inverse, partial.T @ forward_inverse
        by_channel = backward_terms.transpose(2, 0, 1) @ backward_inverse
        precision[:, :order, :order] += by_channel @ backward_power @ by_channel.transpose(0, 2, 1)

        forward, backward = forward - backward @ forward_gain.T, backward - forward @ backward_gain.T
        padded, delayed = np.concatenate([forward_terms, nothing]), np.concatenate([nothing, backward_terms])
        forward_terms, backward_terms = padded - forward_gain @ delayed, delayed - backward_gain @ padded
        forward_noise, backward_noise = (
            forward_noise - forward_gain @ partial.T,
            backward_noise - backward_gain @ partial,
        )
        aic = count * np.linalg.slogdet(forward_noise)[1] + 2 * order * channels**2
        uncertainty = precision[:, :order, :order] / (count - order * channels)
        models.append((aic, forward_terms, forward_noise.diagonal(), uncertainty))
    return min(models, key=lambda model: model[0])[1:]


def _significant_pdc(polynomial, noise, uncertainty, phasors):
    phasors = phasors[:, : len(polynomial)]
    power = np.abs(np.tensordot(phasors, polynomial, 1)) ** 2
    parts = np.stack([phasors[:, 1:].real, phasors[:, 1:].imag], axis=1)[:, None]
    covariances = parts @ uncertainty @ parts.transpose(0, 1, 3, 2)
    mean = np.trace(covariances, axis1=2, axis2=3)
    freedom = mean**2 / (covariances**2).sum(axis=(2, 3))
    levels = (special.chdtri(freedom, FALSE_LINK_RATE) * mean / freedom)[:, None] * noise[:, None]
    return power * ((power > levels) | np.eye(len(noise), dtype=bool)) / power.sum(axis=1, keepdims=True)
