"""Whether the amplifier's samples still come, and come in time. Pure: every time is given."""

import math

_LATENESS_SHOWN_S = 10.0
_LONGEST_QUEUE_S = 2.0


class Freshness:
    def __init__(self, *, stale_s: float, patience_s: float, now_s: float) -> None:
        self._stale_s, self._patience_s = stale_s, patience_s
        self.heard_s = self.fresh_s = now_s
        """When samples last arrived, and when they last did so in time."""
        self.measured_s = self._late_s = -math.inf
        self.latency_s: float | None = None
        self.late_count = 0

    @property
    def deadline_s(self) -> float:
        """With nothing fresh by then, the signal is lost."""
        return self.fresh_s + self._patience_s

    def is_overdue(self, now_s: float) -> bool:
        return now_s - self.fresh_s > self._patience_s

    def is_overtaken(self, now_s: float) -> bool:
        """A computer that cannot keep up gives samples up as lost, or a stop in its queue would wait for ever."""
        return now_s - self.heard_s > max(_LONGEST_QUEUE_S, self._stale_s)

    def hear(self, *, measured_s: float, arrived_s: float) -> None:
        self.heard_s, self.measured_s = arrived_s, measured_s

    def finish_decoding(self, now_s: float, *, genuine: bool) -> bool:
        """True if the samples last heard count as fresh."""
        self.latency_s = now_s - self.measured_s
        if fresh := genuine and self.latency_s <= self._stale_s:
            self.fresh_s = self.heard_s
        return fresh

    def expiry_s(self, age_s: float) -> float:
        """Until when a step may be acted on, if it ends `age_s` before the newest sample."""
        return self.measured_s - age_s + self._stale_s

    def count_late_step(self, now_s: float) -> None:
        self.late_count, self._late_s = self.late_count + 1, now_s

    def was_late_lately(self, now_s: float) -> bool:
        return now_s - self._late_s < _LATENESS_SHOWN_S
