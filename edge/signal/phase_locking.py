"""Phase-locking values (PLV) across time in a sliding window, summed hop by hop."""

from collections.abc import Sequence

import msgspec
import numpy as np

from edge.signal.compiled import lean_kernel
from edge.signal.recent import append, project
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
        taps: Floats,
        *,
        hop_samples: int,
        window_hops: int,
        phases_per_hop: int,
    ) -> None:
        """`taps` is as `project` takes them. The window holds their length too, so no filter starts from nothing."""
        named = {name for link in links for name in link.channels}
        if not links or not named <= set(channels):
            raise ValueError("the links must join channels of the model")
        if not all(0 <= link.filters[0] < link.filters[1] <= len(taps) for link in links):
            raise ValueError("a link names a filter that does not exist")
        self._stride = hop_samples // phases_per_hop
        length = taps.shape[2] + hop_samples - self._stride
        summed_hops = window_hops + 1 - -(-length // hop_samples)
        if length < hop_samples or summed_hops < 2:
            raise ValueError("the filters do not fit the window")

        used = [name for name in channels if name in named]
        filters = sorted({f for link in links for f in range(*link.filters)})
        self._columns = np.array([channels.index(name) for name in used])
        self._taps = np.ascontiguousarray(taps[filters])
        # Per link: its two channels, its first filter and its number of filters.
        self._links = np.array(
            [(*map(used.index, k.channels), filters.index(k.filters[0]), k.filters[1] - k.filters[0]) for k in links]
        )
        self._offsets = np.array([link.offset for link in links])
        self._recent = np.zeros((len(used), length))
        self._phasors = np.zeros((phases_per_hop, 2, len(used), len(filters)))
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
            self._stride,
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
    stride: int,
    phasors: Floats,
    links: Ints,
    sums: Floats,
    slot: int,
    offsets: Floats,
    out: Floats,
) -> None:
    append(recent, hop_uv, columns)
    for n in range(len(phasors)):
        project(recent, n * stride, taps, phasors[n])
        _normalise(phasors[n].reshape(2, -1))

    # Terms are at most 1, so the rounding error that a running total gathers never matters.
    total, count = len(sums) - 1, (len(sums) - 1) * len(phasors)
    for part in range(2):
        for lane in range(sums.shape[2]):
            sums[total, part, lane] -= sums[slot, part, lane]
            sums[slot, part, lane] = 0.0
    first_lane = np.uintp(0)
    for k in range(len(links)):
        a, b, first_filter, width = links[k, 0], links[k, 1], np.uintp(links[k, 2]), links[k, 3]
        locking = 0.0
        for i in range(width):
            f, at = first_filter + np.uintp(i), first_lane + np.uintp(i)
            real = imaginary = 0.0
            for n in range(len(phasors)):
                real += phasors[n, 0, a, f] * phasors[n, 0, b, f] + phasors[n, 1, a, f] * phasors[n, 1, b, f]
                imaginary += phasors[n, 1, a, f] * phasors[n, 0, b, f] - phasors[n, 0, a, f] * phasors[n, 1, b, f]
            sums[slot, 0, at], sums[slot, 1, at] = real, imaginary
            sums[total, 0, at] += real
            sums[total, 1, at] += imaginary
            locking += np.sqrt(sums[total, 0, at] ** 2 + sums[total, 1, at] ** 2)
        out[k] = locking / (count * width) - offsets[k]
        first_lane += np.uintp(width)


@lean_kernel
def _normalise(values: Floats) -> None:
    """(real and imaginary, n) to unit length. A zero stays zero."""
    for n in range(values.shape[1]):
        scale = 1.0 / np.sqrt(values[0, n] ** 2 + values[1, n] ** 2 + 1e-100)
        values[0, n] *= scale
        values[1, n] *= scale
