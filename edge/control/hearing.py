"""Whether the wearer can be heard, and for how long the signal has been plain EEG. Pure, and timed by its steps."""

from edge.decoding import BLINK, NOISY, Step
from edge.signal import STEPS_PER_S

_DEAF_AFTER_STEPS = 5 * STEPS_PER_S  # longer than a long clench and the window that it spoils
_HEARS_AFTER_STEPS = STEPS_PER_S


class Hearing:
    """A usable step only cancels one unusable step, so that a rare good window does not pass for hearing."""

    def __init__(self) -> None:
        self.deaf: str | None = None
        """Why the wearer cannot be heard, or None."""
        self._unusable_steps = self._clean_steps = 0

    @property
    def clean_s(self) -> float:
        return self._clean_steps / STEPS_PER_S

    def take_step(self, step: Step) -> None:
        self._clean_steps = 0 if step.warning or step.reason not in (None, BLINK) else self._clean_steps + 1
        if step.warning and NOISY in step.warning:  # the decoder has seen it last already
            self._unusable_steps, self.deaf = _DEAF_AFTER_STEPS, step.warning
        else:
            self.take_problem(step.reason)

    def take_problem(self, problem: str | None, *, steps: int = 1) -> None:
        """What makes so many steps unusable, or None."""
        if problem:
            self._unusable_steps = min(_DEAF_AFTER_STEPS, self._unusable_steps + steps)
            if self._unusable_steps == _DEAF_AFTER_STEPS:
                self.deaf = problem
        elif self._unusable_steps:
            self._unusable_steps = max(0, self._unusable_steps - steps)
            if self._unusable_steps <= _DEAF_AFTER_STEPS - _HEARS_AFTER_STEPS:
                self.deaf = None

    def doubt(self) -> None:
        """Something other than the steps shows that all is not well."""
        self._clean_steps = 0
