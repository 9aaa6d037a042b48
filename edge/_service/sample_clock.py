"""When samples were measured, judged from when they arrived. Pure."""

import math
from fractions import Fraction

from edge._signal import STEPS_PER_S

_SLOWEST_AMPLIFIER = 0.02  # the share by which an amplifier may run below its stated rate


class SampleClock:
    """No sample arrives before it is measured, so the earliest arrivals so far set the clock."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz = rate_hz
        self.newest_s = math.inf
        """When the newest sample would have arrived, had nothing held it up."""

    def count(self, samples: int, arrived_s: float) -> float:
        """Take an arrival. Gives how late it is, in seconds; negative if the clock had to be put back."""
        expected_s = self.newest_s + samples / self._rate_hz * (1 + _SLOWEST_AMPLIFIER)
        self.newest_s = min(expected_s, arrived_s)
        return arrived_s - expected_s


class StepGrid:
    """The sample counts at which a decoder takes its steps."""

    def __init__(self, rate_hz: float) -> None:
        self._samples, self._steps = (Fraction(rate_hz).limit_denominator(100) / STEPS_PER_S).as_integer_ratio()

    def samples_to_next_step(self, sample_count: int) -> int:
        step = sample_count * self._steps // self._samples + 1
        return -(-step * self._samples // self._steps) - sample_count
