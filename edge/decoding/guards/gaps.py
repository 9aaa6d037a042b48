"""Bridges the few samples that a radio link loses. It sees one step at a time, so it uses no later sample."""

import numpy as np

from edge.signal import LONGEST_BRIDGED_S, STEPS_PER_S, Records, lean_kernel, record
from firmware_bridge.arrays import Floats

MOST_BRIDGED_SHARE = 0.1
"""Of the last second. Beyond that, or in a longer gap, lost samples stay missing and no window may hold them."""

_CHANNEL = record(last_uv=float, gap_samples=int, lost_by_step=(int, STEPS_PER_S))


class GapBridge:
    def __init__(self, *, channel_count: int, rate_hz: float) -> None:
        self._channels = np.zeros(channel_count, _CHANNEL)
        self._channels["last_uv"] = np.nan
        self._longest_gap, self._most_lost = int(LONGEST_BRIDGED_S * rate_hz), int(MOST_BRIDGED_SHARE * rate_hz)

    def fill(self, hop_uv: Floats, step: int) -> None:
        """In place: a straight line to the next sample, or the last one held if the step ends first."""
        _fill(hop_uv, self._channels, step % STEPS_PER_S, self._longest_gap, self._most_lost)


@lean_kernel
def _fill(hop: Floats, channels: Records, slot: int, longest_gap: int, most_lost: int) -> None:
    count, total = len(hop), 0.0
    for value in hop.flat:
        total += value
    for c, channel in enumerate(channels):
        lost = 0
        for n in range(count if np.isnan(total) else 0):
            lost += np.isnan(hop[n, c])
        channel.lost_by_step[slot] = lost
        if not lost:
            channel.last_uv, channel.gap_samples = hop[count - 1, c], 0
            continue
        may_bridge, n = channel.lost_by_step.sum() <= most_lost, 0
        while n < count:
            stop = n
            while stop < count and np.isnan(hop[stop, c]):
                stop += 1
            channel.gap_samples += stop - n
            if may_bridge and channel.gap_samples <= longest_gap:
                slope = (hop[stop, c] - channel.last_uv) / (stop - n + 1) if stop < count else 0.0
                for k in range(n, stop):
                    hop[k, c] = channel.last_uv + slope * (k - n + 1)
            if stop < count:
                channel.last_uv, channel.gap_samples = hop[stop, c], 0
            n = stop + 1
