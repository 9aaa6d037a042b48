"""Straight lines among covariance matrices, one matrix a band. All arrays are (bands, n, n) unless they say otherwise.

A point is kept as a whitener: any W with `W M W' = I`.
"""

import numpy as np

from edge.signal.compiled import kernel
from edge.signal.spectral import decompose
from firmware_bridge.arrays import Floats


@kernel
def aim(whiteners: Floats, targets: Floats, work: Floats, log_ratios: Floats, aligned: Floats) -> None:
    """From a point towards `targets`: the logarithms of the ratios, (bands, n), and the whitener along their axes."""
    bands, n = log_ratios.shape
    table = np.empty((n * n, work.shape[1]))
    for lane in range(work.shape[1]):
        for i in range(n):
            for j in range(n):
                table[i * n + j, lane] = whiteners[min(lane, bands - 1), i, j]
    decompose(targets, table, work)
    for band in range(bands):
        for k in range(n):
            ratio = work[2 * n * n + k, band]
            log_ratios[band, k], scale = np.log(ratio), 1 / np.sqrt(ratio)
            for j in range(n):
                value = 0.0
                for i in range(n):
                    value += work[k * n + i, band] * whiteners[band, i, j]
                aligned[band, k, j] = value * scale


@kernel
def travel(log_ratios: Floats, aligned: Floats, share: float, whiteners: Floats, matrices: Floats) -> None:
    """Go that share of the way that `aim` found. Gives the point both as whiteners and as matrices."""
    bands, n = log_ratios.shape
    for band in range(bands):
        for k in range(n):
            scale = np.exp(-share / 2 * log_ratios[band, k])
            for j in range(n):
                whiteners[band, k, j] = scale * aligned[band, k, j]
        for i in range(n):
            for j in range(i + 1):
                value = 0.0
                for k in range(n):
                    value += whiteners[band, k, i] * whiteners[band, k, j]
                matrices[band, i, j] = matrices[band, j, i] = value
        invert_in_place(matrices[band])


@kernel
def invert_in_place(matrix: Floats) -> None:
    """One positive definite matrix, by Gauss-Jordan."""
    size = len(matrix)
    for k in range(size):
        pivot, matrix[k, k] = 1 / matrix[k, k], 1.0
        for j in range(size):
            matrix[k, j] *= pivot
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
