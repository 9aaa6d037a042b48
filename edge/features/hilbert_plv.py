"""Phase locking between pairs of channels, from the analytic signal of one band."""

import numpy as np

from edge.features.common.contract import FeatureSet
from edge.signal import Link, PhaseLockingStream


class Features(FeatureSet, frozen=True, kw_only=True, tag="hilbert-plv"):
    band_hz: tuple[float, float]
    taps: tuple[tuple[float, float], ...]
    """An FIR filter that detrends, passes `band_hz` and adds the Hilbert transform: (real, imaginary), newest first."""
    links: tuple[Link, ...]

    def size(self, channel_count: int) -> int:
        return len(self.links)

    def open(self, channels: tuple[str, ...]) -> PhaseLockingStream:
        taps = np.array([[complex(*tap) for tap in reversed(self.taps)]])
        return PhaseLockingStream(
            self.links,
            channels,
            taps,
            hop_samples=self.hop_samples,
            window_hops=self.window_hops,
            phases_per_hop=self.hop_samples,
        )
