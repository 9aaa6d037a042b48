"""What the buttons mean and what the LED shows. Pure."""

import math
from typing import Literal

from edge.control.safety import Safety, State
from firmware_bridge.panel import Buttons

HOLD_TO_ARM_S, HOLD_TO_CLEAR_S = 1.0, 3.0

_BLINKS = {  # an eighth of a second each
    "armed": "#",
    "asleep": "##############..",
    "deaf": "#.#.#...........",
    "disarmed": "#...............",
    "fault": "####....",
    "stopped": "#.",
}


def led_is_lit(look: str, now_s: float) -> bool:
    """`look` is a State, or "asleep" or "deaf" while armed."""
    return _BLINKS[look][int(now_s * 8) % len(_BLINKS[look])] == "#"


class Hold:
    """Tells when a button is pressed, and when it has been held. One that is stuck from the start does nothing."""

    def __init__(self, hold_s: float = math.inf) -> None:
        self._hold_s, self._due_s, self._was_down = hold_s, math.inf, True

    def take(self, down: bool, now_s: float) -> Literal["pressed", "held"] | None:
        was_down, self._was_down = self._was_down, down
        if down and not was_down:
            self._due_s = now_s + self._hold_s
            return "pressed"
        if down and now_s >= self._due_s:
            self._due_s = math.inf
            return "held"
        return None


class PanelRules:
    """A touch disarms. Arming takes a deliberate hold, and one hold never does two things."""

    def __init__(self) -> None:
        self._button = Hold()
        self._hold: tuple[float, State] | None = None  # when it began, and in which state

    def apply(self, safety: Safety, buttons: Buttons, now_s: float) -> Safety:
        if buttons.stop != safety.stop_is_pressed:
            safety = safety.press_stop() if buttons.stop else safety.release_stop()
        if self._button.take(buttons.arm, now_s):
            if safety.tended:
                return safety.disarm()
            if safety.wish == "armed":
                self._hold = (now_s, "disarmed") if safety.state == "disarmed" else None
                return safety.disarm()
            self._hold = (now_s, safety.state)
        if not self._hold or not buttons.arm or buttons.stop or self._hold[1] != safety.state:
            self._hold = None
        elif now_s - self._hold[0] >= (HOLD_TO_CLEAR_S if safety.state == "stopped" else HOLD_TO_ARM_S):
            self._hold = None
            return safety.disarm() if safety.state == "stopped" else safety.arm()
        return safety
