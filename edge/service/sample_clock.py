"""When samples were measured, judged from when they arrived. Pure."""

import math

WAKE_BEFORE_S = 0.002

_WAKE_AFTER_S = 0.0004
_STEPS_PER_LOOK = 8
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


class WakeTimer:
    """When to wake so that one read gets a whole step. Waking for every frame would cost more than decoding does."""

    def __init__(self, rate_hz: float) -> None:
        self._rate_hz, self._due_s, self._step_count = rate_hz, math.inf, 0

    def next_wake_s(self, newest_s: float, samples_wanted: int) -> float:
        """Mostly just after they are due. Now and then just before, since only that shows when they really come."""
        just_looked = self._step_count % _STEPS_PER_LOOK == 0
        self._step_count += 1
        self._due_s = (newest_s if just_looked else min(newest_s, self._due_s)) + samples_wanted / self._rate_hz
        return self._due_s + (_WAKE_AFTER_S if self._step_count % _STEPS_PER_LOOK else -WAKE_BEFORE_S)
