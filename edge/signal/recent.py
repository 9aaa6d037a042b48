"""The newest samples of each channel, and their projection on complex filters."""

import numpy as np
from numpy.typing import NDArray

from edge.signal.compiled import lean_kernel
from edge.signal.lanes import WIDTH, load, padded, splat, store
from firmware_bridge.arrays import Floats, Ints


@lean_kernel
def append(recent: Floats, hop: Floats, columns: Ints) -> None:
    """Shift `columns` of `hop`, (samples, channels), into the end of `recent`, (columns, length)."""
    count = np.uintp(len(hop))  # an unsigned index needs no check for wrapping round, so the loop vectorises
    kept = np.uintp(recent.shape[1] - len(hop))
    for c in range(len(recent)):
        for n in range(kept):
            recent[c, n] = recent[c, np.uintp(n) + count]
        for n in range(count):
            recent[c, kept + np.uintp(n)] = hop[n, columns[c]]


@lean_kernel
def project(recent: Floats, taps: Floats, out: Floats) -> None:
    """`out = recent @ taps`, for taps from `split_complex`. Four channels share each load of four filters."""
    last, half = len(recent) - 1, taps.shape[1] // 2
    for a in range(0, last + 1, 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        for f in range(0, half, WIDTH):
            real_a = real_b = real_c = real_d = imaginary_a = imaginary_b = imaginary_c = imaginary_d = splat(0.0)
            for n in range(len(taps)):
                real, imaginary = load(taps, n, f), load(taps, n, half + f)
                x = splat(recent[a, n])
                real_a, imaginary_a = real_a + x * real, imaginary_a + x * imaginary
                x = splat(recent[b, n])
                real_b, imaginary_b = real_b + x * real, imaginary_b + x * imaginary
                x = splat(recent[c, n])
                real_c, imaginary_c = real_c + x * real, imaginary_c + x * imaginary
                x = splat(recent[d, n])
                real_d, imaginary_d = real_d + x * real, imaginary_d + x * imaginary
            for row, real, imaginary in (
                (a, real_a, imaginary_a),
                (b, real_b, imaginary_b),
                (c, real_c, imaginary_c),
                (d, real_d, imaginary_d),
            ):
                store(out, row, f, real)
                store(out, row, half + f, imaginary)


def split_complex(taps: NDArray[np.complex128]) -> Floats:
    """(filters, oldest to newest) as columns: the real parts, then the imaginary, each `padded` with zeros."""
    columns = np.pad(taps.T, ((0, 0), (0, padded(len(taps)) - len(taps))))
    return np.ascontiguousarray(np.hstack([columns.real, columns.imag]))
