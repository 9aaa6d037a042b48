"""Phase-locking values (PLV) across time in a sliding window, summed hop by hop."""

from collections.abc import Sequence

import msgspec
import numpy as np
from numpy.typing import NDArray

from edge.signal.compiled import inlined, lean_kernel
from edge.signal.lanes import WIDTH, load, splat, sqrt, store
from edge.signal.recent import append, project, split_complex
from firmware_bridge.arrays import Floats, Ints


class Link(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One feature: the PLV of two channels, averaged over the filters from `filters[0]` up to `filters[1]`."""

    channels: tuple[str, str]
    filters: tuple[int, int] = (0, 1)
    offset: float = 0.0
    """Subtracted from the PLV: a rest baseline or a threshold."""


class PhaseLockingStream:
    def __init__(
        self,
        links: Sequence[Link],
        channels: tuple[str, ...],
        taps: NDArray[np.complex128],
        *,
        hop_samples: int,
        window_hops: int,
        phases_per_hop: int,
    ) -> None:
        """`taps` is (filters, oldest to newest). The window holds their length too, so none starts from nothing."""
        named = {name for link in links for name in link.channels}
        if not links or not named <= set(channels):
            raise ValueError("the links must join channels of the model")
        if not all(0 <= link.filters[0] < link.filters[1] <= len(taps) for link in links):
            raise ValueError("a link names a filter that does not exist")
        stride = hop_samples // phases_per_hop
        length = taps.shape[1] + hop_samples - stride
        summed_hops = window_hops + 1 - -(-length // hop_samples)
        if length < hop_samples or summed_hops < 2:
            raise ValueError("the filters do not fit the window")

        used = [name for name in channels if name in named]
        filters = sorted({f for link in links for f in range(*link.filters)})
        self._columns = np.array([channels.index(name) for name in used])
        # A filter has one column for each moment of the hop at which its phase is taken.
        shifts = [(start, hop_samples - stride - start) for start in range(0, phases_per_hop * stride, stride)]
        self._taps = split_complex(np.array([np.pad(taps[f], shift) for f in filters for shift in shifts]))
        self._phases_per_hop = phases_per_hop
        # Per link: its two channels, its first filter and its number of filters.
        self._links = np.array(
            [(*map(used.index, k.channels), filters.index(k.filters[0]), k.filters[1] - k.filters[0]) for k in links]
        )
        self._offsets = np.array([link.offset for link in links])
        self._recent = np.zeros((len(used), length))
        self._phasors = np.zeros((len(used), self._taps.shape[1]))
        # The last row is the total of the others.
        self._sums = np.zeros((summed_hops + 1, 2, self._links[:, 3].sum()))
        self._summed_hops, self._slot = summed_hops, 0
        self._features = np.zeros(len(links))

    def reset(self) -> None:
        self._recent[:] = self._sums[:] = 0.0

    def push(self, hop_uv: Floats) -> None:
        self._slot = (self._slot + 1) % self._summed_hops
        _advance(
            hop_uv,
            self._columns,
            self._recent,
            self._taps,
            self._phases_per_hop,
            self._phasors,
            self._links,
            self._sums,
            self._slot,
            self._offsets,
            self._features,
        )

    def features(self) -> Floats:
        return self._features


@lean_kernel
def _advance(
    hop_uv: Floats,
    columns: Ints,
    recent: Floats,
    taps: Floats,
    phases_per_hop: int,
    phasors: Floats,
    links: Ints,
    sums: Floats,
    slot: int,
    offsets: Floats,
    out: Floats,
) -> None:
    append(recent, hop_uv, columns)
    project(recent, taps, phasors)
    _normalise(phasors)
    if phases_per_hop == 1:  # as a constant, it lets the loop over filters vectorise
        _add_hop(phasors, 1, links, sums, slot, offsets, out)
    else:
        _add_hop(phasors, phases_per_hop, links, sums, slot, offsets, out)


@inlined
def _add_hop(phasors: Floats, phases: int, links: Ints, sums: Floats, slot: int, offsets: Floats, out: Floats) -> None:
    total, first_lane = sums[len(sums) - 1], 0
    for k in range(len(links)):
        a, b, first_filter, width = phasors[links[k, 0]], phasors[links[k, 1]], links[k, 2], links[k, 3]
        locking = 0.0
        for i in range(width):
            real = imaginary = 0.0
            for n in range(phases):
                f = np.uintp((first_filter + i) * phases + n)
                g = f + np.uintp(len(a) // 2)
                real += a[f] * b[f] + a[g] * b[g]
                imaginary += a[g] * b[f] - a[f] * b[g]
            # Terms are at most 1, so the rounding error that a running total gathers never matters.
            at = np.uintp(first_lane + i)
            real_total = total[0, at] + real - sums[slot, 0, at]
            imaginary_total = total[1, at] + imaginary - sums[slot, 1, at]
            sums[slot, 0, at], sums[slot, 1, at] = real, imaginary
            total[0, at], total[1, at] = real_total, imaginary_total
            locking += np.sqrt(real_total**2 + imaginary_total**2)
        out[k] = locking / ((len(sums) - 1) * phases * width) - offsets[k]
        first_lane += width


@lean_kernel
def _normalise(phasors: Floats) -> None:
    """To unit length. A zero stays zero."""
    half = phasors.shape[1] // 2
    for c in range(len(phasors)):
        for f in range(0, half, WIDTH):
            real, imaginary = load(phasors, c, f), load(phasors, c, half + f)
            scale = splat(1.0) / sqrt(real * real + imaginary * imaginary + splat(1e-100))
            store(phasors, c, f, real * scale)
            store(phasors, c, half + f, imaginary * scale)
