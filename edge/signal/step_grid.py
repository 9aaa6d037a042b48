"""Where steps end, for the decoder and for whatever feeds it. Pure."""

from fractions import Fraction

STEPS_PER_S = 16
LONGEST_BRIDGED_S = 0.04
"""A decoder may fill in lost samples for this long, and never for a whole step."""


class StepGrid:
    """The sample counts at which a decoder takes its steps."""

    def __init__(self, rate_hz: float) -> None:
        self._samples, self._steps = (Fraction(rate_hz).limit_denominator(100) / STEPS_PER_S).as_integer_ratio()

    def samples_to_next_step(self, sample_count: int) -> int:
        step = sample_count * self._steps // self._samples + 1
        return -(-step * self._samples // self._steps) - sample_count
