"""Multivariate autoregressive models by the Nuttall-Strand recursion, with the order that minimises AIC."""

from typing import NamedTuple

import numpy as np

from edge.signal.compiled import kernel
from firmware_bridge.arrays import Floats

RIDGE_SHARE = 1e-8
"""Added to each covariance's diagonal as a share of the mean variance, so that dependent channels can be fitted."""

_SILENCE = 1e-30
_SAMPLES_PER_COEFFICIENT = 3


class Mvar(NamedTuple):
    polynomial: Floats
    """(order + 1, channels, channels), first the identity. The sum of `polynomial[r] @ x[n - r]` is the noise."""
    noise: Floats
    """The noise's covariance, (channels, channels)."""
    uncertainty: Floats
    """(channels, order, order). The estimates `polynomial[1:, i, j]` have covariance `noise[i, i] * uncertainty[j]`."""


def supported_lags(sample_count: int, channel_count: int) -> int:
    """The highest order that so many samples can support. 0 if they are too few for any model."""
    return sample_count // (_SAMPLES_PER_COEFFICIENT * channel_count)


def fit_mvar(signal: Floats, most_lags: int) -> Mvar:
    """Fit (samples, channels), less its mean, with an order from 1 to `most_lags`."""
    count, channels = signal.shape
    centred = signal - signal.mean(axis=0)
    covariance = centred.T @ centred / count
    ridge = RIDGE_SHARE * covariance.trace() / channels + _SILENCE
    covariance += ridge * np.eye(channels)

    # The polynomials are the lattice filter's response to an impulse in each channel, so they pass through it too.
    impulses = np.eye((most_lags + 1) * channels, channels)
    polynomials = np.empty((most_lags, *impulses.shape))
    noises = np.empty((most_lags, channels, channels))
    precisions = np.zeros((most_lags, channels, most_lags, most_lags))
    errors, responses = np.hstack([centred, centred]), np.hstack([impulses, impulses])
    _recurse(errors, responses, covariance, ridge, polynomials, noises, precisions)

    aic = count * np.linalg.slogdet(noises)[1] + 2 * channels**2 * np.arange(1, most_lags + 1)
    order = int(aic.argmin()) + 1
    polynomial = polynomials[order - 1].reshape(-1, channels, channels)[: order + 1].transpose(0, 2, 1)
    uncertainty = precisions[:order, :, :order, :order].sum(axis=0) / (count - order * channels)
    return Mvar(np.ascontiguousarray(polynomial), noises[order - 1], uncertainty)


@kernel
def _recurse(
    errors: Floats,
    responses: Floats,
    covariance: Floats,
    ridge: float,
    polynomials: Floats,
    noises: Floats,
    precisions: Floats,
) -> None:
    """Raise the order by one at a time, filling a row of the last three arguments for each.

    `errors` and `responses` hold the forward filter's output, then the backward one's, side by side.
    """
    channels = len(covariance)
    forward_noise, backward_noise = covariance, covariance
    for lag in range(len(noises)):
        _delay_backward(errors, 1)
        errors = errors[1:]
        products = _product(_transposed(errors), errors)
        forward, cross, backward = np.empty_like(covariance), np.empty_like(covariance), np.empty_like(covariance)
        for i in range(channels):
            for j in range(channels):
                forward[i, j] = products[i, j] / len(errors)
                cross[i, j] = products[i, channels + j] / len(errors)
                backward[i, j] = products[channels + i, channels + j] / len(errors)

        # Nuttall and Strand's Sylvester equation falls apart into scalar ones in these two bases.
        forward_powers, forward_basis = _diagonalise(forward, ridge, forward_noise)
        backward_powers, backward_basis = _diagonalise(backward, ridge, backward_noise)
        partial = _product(_product(_transposed(forward_basis), cross), backward_basis)
        for i in range(channels):
            for j in range(channels):
                partial[i, j] *= 2 / (forward_powers[i] + backward_powers[j])
        gain = _product(_product(forward_basis, partial), _transposed(backward_basis))
        forward_gain, backward_gain = _product(forward_noise, gain), _product(backward_noise, _transposed(gain))

        inverse = _product(backward_basis, _transposed(backward_basis))
        _measure_precision(responses, _product(_product(inverse, backward), inverse), lag + 1, precisions[lag])

        forward_noise = _reduced(forward_noise, _product(forward_gain, backward_gain))
        backward_noise = _reduced(backward_noise, _product(backward_gain, forward_gain))
        lattice = np.zeros((2 * channels, 2 * channels))
        for i in range(channels):
            lattice[i, i] = lattice[channels + i, channels + i] = 1.0
            for j in range(channels):
                lattice[channels + j, i], lattice[j, channels + i] = -forward_gain[i, j], -backward_gain[i, j]
                noises[lag, i, j] = forward_noise[i, j]
        _delay_backward(responses, channels)
        errors, responses = _product(errors, lattice), _product(responses, lattice)
        for row in range(len(responses)):
            for i in range(channels):
                polynomials[lag, row, i] = responses[row, i]


@kernel
def _delay_backward(pairs: Floats, rows: int) -> None:
    for row in range(len(pairs) - 1, -1, -1):
        for column in range(pairs.shape[1] // 2, pairs.shape[1]):
            pairs[row, column] = pairs[row - rows, column] if row >= rows else 0.0


@kernel
def _diagonalise(matrix: Floats, ridge: float, metric: Floats) -> tuple[Floats, Floats]:
    """The diagonal of `basis.T @ (matrix + ridge) @ basis`, and the basis, which also makes `metric` the identity."""
    size = len(metric)
    whitener, loaded = np.zeros((size, size)), matrix.copy()
    images = np.zeros((size, size))
    for i in range(size):  # Gram-Schmidt in the metric
        loaded[i, i] += ridge
        whitener[i, i] = 1.0
        for j in range(i):
            for k in range(j + 1):
                whitener[i, k] -= images[j, i] * whitener[j, k]
        for j in range(i, size):
            for k in range(i + 1):
                images[i, j] += whitener[i, k] * metric[k, j]
        scale = 1 / np.sqrt(images[i, i])
        for k in range(size):
            whitener[i, k] *= scale
            images[i, k] *= scale
    powers, vectors = np.linalg.eigh(_product(_product(whitener, loaded), _transposed(whitener)))
    return powers, _product(_transposed(whitener), vectors.copy())


@kernel
def _measure_precision(responses: Floats, weight: Floats, lags: int, out: Floats) -> None:
    """One order's term in the inverse covariance of the lagged signal, kept only within each channel.

    The backward errors of different orders are uncorrelated, so that inverse is a sum over them.
    """
    channels = len(weight)
    for j in range(channels):
        for r in range(lags):
            for a in range(channels):
                weighted = 0.0
                for b in range(channels):
                    weighted += weight[a, b] * responses[r * channels + j, channels + b]
                for s in range(lags):
                    out[j, r, s] += weighted * responses[s * channels + j, channels + a]


@kernel
def _reduced(noise: Floats, share: Floats) -> Floats:
    rest = _product(share, noise)
    for i in range(len(noise)):
        for j in range(len(noise)):
            rest[i, j] = noise[i, j] - rest[i, j]
    return rest


# Passing every matrix in one memory order means that the product is compiled once.
@kernel
def _product(left: Floats, right: Floats) -> Floats:
    return left @ right


@kernel
def _transposed(matrix: Floats) -> Floats:
    return matrix.T.copy()
