"""Eigenvalues and logarithms of a few small covariance matrices at once, one matrix in each lane.

LAPACK spends most of its time on set-up at this size. One-sided Jacobi rotations of a Cholesky factor need no
branches, so all bands share every instruction.
"""

import numpy as np

from edge.signal.compiled import lean_kernel
from edge.signal.lanes import WIDTH, copysign, largest, load, maximum, padded, splat, sqrt, store
from firmware_bridge.arrays import Floats

# Convergence is quadratic: once no pair's squared cosine was above this, that sweep leaves errors of 1e-6 at worst.
_LAST_SWEEP_COSINE2 = 1e-6
_MOST_SWEEPS = 30


def workspace(band_count: int, size: int) -> Floats:
    """Rows: the columns found, (n * n); scratch, (n * n); the eigenvalues, (n); scratch, (n)."""
    return np.zeros((2 * size * (size + 1), padded(band_count)))


@lean_kernel
def decompose(covariances: Floats, whiteners: Floats, work: Floats) -> None:
    """Diagonalise each `W C W'`. Leaves in `work` eigenvectors scaled by the roots of their eigenvalues."""
    bands, n, _ = covariances.shape
    factor, norms = n * n, 2 * n * n
    for lane in range(work.shape[1]):
        for i in range(n):
            for j in range(i + 1):
                work[factor + i * n + j, lane] = covariances[min(lane, bands - 1), i, j]
    for lane in range(0, work.shape[1], WIDTH):
        for j in range(n):
            scale = splat(1.0)
            for i in range(j, n):
                value = load(work, factor + i * n + j, lane)
                for k in range(j):
                    value -= load(work, factor + i * n + k, lane) * load(work, factor + j * n + k, lane)
                if i == j:
                    scale = splat(1.0) / sqrt(value)
                store(work, factor + i * n + j, lane, value * scale)
        for j in range(n):
            norm = splat(0.0)
            for i in range(n):
                value = splat(0.0)
                for k in range(j, n):
                    value += load(whiteners, i * n + k, lane) * load(work, factor + k * n + j, lane)
                store(work, j * n + i, lane, value)
                norm += value * value
            store(work, norms + j, lane, norm)
        for _ in range(_MOST_SWEEPS):
            if not _sweep(work, n, lane) > _LAST_SWEEP_COSINE2:
                break


@lean_kernel
def _sweep(work: Floats, n: int, lane: int) -> float:
    """Make each pair of columns orthogonal once. Gives the largest squared cosine that it met."""
    norms, angles, worst = 2 * n * n, n * n, splat(0.0)
    # Pairs with one sum share no column, so the slow roots and divisions of a round overlap.
    for total in range(1, 2 * n - 2):
        first, stop = max(0, total - n + 1), (total + 1) // 2
        for p in range(first, stop):
            q, inner = total - p, splat(0.0)
            for i in range(n):
                inner += load(work, p * n + i, lane) * load(work, q * n + i, lane)
            a, b = load(work, norms + p, lane), load(work, norms + q, lane)
            worst = maximum(inner * inner / (a * b), worst)
            half = splat(0.5) * (b - a)
            radius = sqrt(half * half + inner * inner + splat(1e-300))
            signed = half + copysign(radius, half)
            scale = splat(1.0) / sqrt(signed * signed + inner * inner)
            shift = copysign(radius, half) - half
            store(work, angles + 2 * p, lane, signed * scale)
            store(work, angles + 2 * p + 1, lane, inner * scale)
            store(work, norms + p, lane, a - shift)
            store(work, norms + q, lane, b + shift)
        for p in range(first, stop):
            q, cosine, sine = total - p, load(work, angles + 2 * p, lane), load(work, angles + 2 * p + 1, lane)
            for i in range(n):
                x, y = load(work, p * n + i, lane), load(work, q * n + i, lane)
                store(work, p * n + i, lane, cosine * x - sine * y)
                store(work, q * n + i, lane, sine * x + cosine * y)
    return largest(worst)


@lean_kernel
def map_to_tangent(covariances: Floats, whiteners: Floats, work: Floats, out: Floats) -> float:
    """Fill `out` with each band's upper triangle of `log(W C W')`. Gives the mean logarithm of the eigenvalues."""
    decompose(covariances, whiteners, work)
    bands, n, _ = covariances.shape
    result, norms, weights, size = n * n, 2 * n * n, 2 * n * n + n, n * (n + 1) // 2
    level = 0.0
    for band in range(bands):
        for k in range(n):
            logarithm = np.log(work[norms + k, band])
            work[weights + k, band] = logarithm / work[norms + k, band]
            level += logarithm
    for lane in range(0, work.shape[1], WIDTH):
        row = result
        for i in range(n):
            for j in range(i, n):
                value = splat(0.0)
                for k in range(n):
                    value += load(work, weights + k, lane) * load(work, k * n + i, lane) * load(work, k * n + j, lane)
                store(work, row, lane, value * splat(1.0 if i == j else np.sqrt(2.0)))
                row += 1
    for band in range(bands):
        for k in range(size):
            out[band * size + k] = work[result + k, band]
    return level / float(bands * n)


@lean_kernel
def inverse_roots(matrices: Floats, work: Floats, out: Floats) -> None:
    """Each band's symmetric inverse square root, laid out in lanes as `decompose` takes whiteners."""
    n = matrices.shape[1]
    for row in range(n * n):
        for lane in range(out.shape[1]):
            out[row, lane] = row % (n + 1) == 0
    decompose(matrices, out, work)
    norms, weights = 2 * n * n, 2 * n * n + n
    for lane in range(0, out.shape[1], WIDTH):
        for k in range(n):
            value = load(work, norms + k, lane)
            store(work, weights + k, lane, splat(1.0) / (value * sqrt(value)))
        for i in range(n):
            for j in range(n):
                value = splat(0.0)
                for k in range(n):
                    value += load(work, weights + k, lane) * load(work, k * n + i, lane) * load(work, k * n + j, lane)
                store(out, i * n + j, lane, value)


def whiteners_in_lanes(matrices: Floats) -> Floats:
    bands, size, _ = matrices.shape
    table = np.empty((size * size, padded(bands)))
    inverse_roots(np.ascontiguousarray(matrices), workspace(bands, size), table)
    return table


def inverse_root(matrices: Floats) -> Floats:
    return np.ascontiguousarray(whiteners_in_lanes(matrices).T[: len(matrices)]).reshape(matrices.shape)
