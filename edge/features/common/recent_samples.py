"""The newest window of each channel, for feature sets that work on all of it."""

import numpy as np

from edge.features.common.contract import FeatureSet
from edge.signal import append
from firmware_bridge.arrays import Floats


class RecentSamples:
    """The start of a `FeatureStream` that works on the whole window, `samples`, (channels, length)."""

    def __init__(self, timing: FeatureSet, channel_count: int) -> None:
        self.samples = np.zeros((channel_count, timing.window_hops * timing.hop_samples))
        self._columns = np.arange(channel_count)

    def reset(self) -> None:
        """A whole window of hops replaces all that is kept."""

    def push(self, hop_uv: Floats) -> None:
        append(self.samples, hop_uv, self._columns)
