"""The newest samples of each channel, and their projection on complex filters.

Time is innermost here: the work is dot products along it, which vectorise whatever the number of channels.
"""

import numpy as np
from numpy.typing import NDArray

from edge.signal.compiled import lean_kernel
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
def project(recent: Floats, start: int, taps: Floats, out: Floats) -> None:
    """Apply `taps`, (filters, real and imaginary, oldest to newest), from `start`. `out` is (2, channels, filters)."""
    first, last = np.uintp(start), len(recent) - 1
    for f in range(len(taps)):
        for c in range(0, last + 1, 2):  # two channels share each load of a tap
            d = min(c + 1, last)
            real_c = imaginary_c = real_d = imaginary_d = 0.0
            for n in range(taps.shape[2]):
                x, y = recent[c, first + np.uintp(n)], recent[d, first + np.uintp(n)]
                real_c += taps[f, 0, n] * x
                imaginary_c += taps[f, 1, n] * x
                real_d += taps[f, 0, n] * y
                imaginary_d += taps[f, 1, n] * y
            out[0, c, f], out[1, c, f], out[0, d, f], out[1, d, f] = real_c, imaginary_c, real_d, imaginary_d


def split_complex(taps: NDArray[np.complex128]) -> Floats:
    """(filters, taps) in the form that `project` takes."""
    return np.ascontiguousarray(np.stack([taps.real, taps.imag], axis=1))
