"""Partial directed coherence, its asymptotic test (Takahashi, Baccala and Sameshima, 2007), and information flow."""

import numpy as np
from scipy.special import chdtri

from edge.signal.compiled import kernel
from edge.signal.memd import decompose
from edge.signal.mvar import Mvar, fit_mvar
from firmware_bridge.arrays import Floats

FALSE_LINK_RATE = 0.05

# Patnaik's degrees of freedom lie between 1 and 2.
_QUANTILES = chdtri(np.linspace(1, 2, 1025), FALSE_LINK_RATE)


def squared_pdc(model: Mvar, cycles_per_sample: Floats) -> tuple[Floats, Floats]:
    """Squared PDC and the level that an absent link exceeds at `FALSE_LINK_RATE`, each (frequencies, to, from).

    A channel's link to itself is not tested: its level is 0.
    """
    angles = 2 * np.pi * np.outer(cycles_per_sample, np.arange(len(model.polynomial)))
    pdc, levels = np.zeros((2, len(angles), *model.noise.shape))
    _evaluate(*model, np.cos(angles), np.sin(angles), _QUANTILES, pdc, levels)
    return pdc, levels


def mode_flows(signal: Floats, axes: Floats, cycles_per_sample: Floats, *, mode_count: int, most_lags: int) -> Floats:
    """(modes, to, from): each MEMD mode's squared PDC where it is significant, averaged over the frequencies."""
    flows = np.empty((mode_count, signal.shape[1], signal.shape[1]))
    for flow, mode in zip(flows, decompose(signal, axes, mode_count), strict=False):
        pdc, levels = squared_pdc(fit_mvar(mode, most_lags), cycles_per_sample)
        flow[:] = (pdc * (pdc > levels)).mean(axis=0)
    return flows


def out_in_rates(flows: Floats) -> Floats:
    """(..., channels) from (..., to, from). Both sums hold the channel's link to itself, so neither is 0."""
    rates: Floats = flows.sum(axis=-2) / flows.sum(axis=-1)
    return rates


@kernel
def _evaluate(
    polynomial: Floats,
    noise: Floats,
    uncertainty: Floats,
    cosines: Floats,
    sines: Floats,
    quantiles: Floats,
    pdc: Floats,
    levels: Floats,
) -> None:
    terms, channels, _ = polynomial.shape
    for f in range(len(cosines)):
        cosine, sine = cosines[f], sines[f]
        for source in range(channels):
            total = 0.0
            for sink in range(channels):
                real = imaginary = 0.0
                for r in range(terms):
                    real += polynomial[r, sink, source] * cosine[r]
                    imaginary += polynomial[r, sink, source] * sine[r]
                pdc[f, sink, source] = real * real + imaginary * imaginary
                total += pdc[f, sink, source]

            # An absent link's real and imaginary parts are normal, with this covariance times the sink's noise.
            reals = imaginaries = mixed = 0.0
            for r in range(1, terms):
                for s in range(1, terms):
                    covariance = uncertainty[source, r - 1, s - 1]
                    reals += cosine[r] * covariance * cosine[s]
                    imaginaries += sine[r] * covariance * sine[s]
                    mixed += cosine[r] * covariance * sine[s]
            # Patnaik: the sum of their squares is near a scaled chi-square with the same mean and variance.
            mean, level = reals + imaginaries, 0.0
            if mean > 0:
                freedom = mean * mean / (reals * reals + imaginaries * imaginaries + 2 * mixed * mixed)
                position = (freedom - 1) * (len(quantiles) - 1)
                below = min(max(int(position), 0), len(quantiles) - 2)
                quantile = quantiles[below] + (position - below) * (quantiles[below + 1] - quantiles[below])
                level = quantile * mean / freedom
            for sink in range(channels):
                pdc[f, sink, source] /= total
                if sink != source:
                    levels[f, sink, source] = level * noise[sink, sink] / total
