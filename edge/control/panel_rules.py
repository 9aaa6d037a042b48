"""What the buttons mean and what the LED shows. Pure."""

from edge.control.safety import Safety, State
from firmware_bridge.panel import Buttons

HOLD_TO_ARM_S, HOLD_TO_CLEAR_S = 1.0, 3.0

_BLINKS: dict[State, str] = {  # an eighth of a second each
    "armed": "#",
    "disarmed": "#...............",
    "fault": "####....",
    "stopped": "#.",
}


def led_is_lit(state: State, now_s: float) -> bool:
    return _BLINKS[state][int(now_s * 8) % len(_BLINKS[state])] == "#"


class PanelRules:
    """A touch disarms. Arming takes a deliberate hold, and one hold never does two things."""

    def __init__(self) -> None:
        self._was_pressed = True  # so that a button that is stuck from the start does nothing
        self._hold: tuple[float, State] | None = None  # when it began, and in which state

    def apply(self, safety: Safety, buttons: Buttons, now_s: float) -> Safety:
        if buttons.stop != safety.stop_is_pressed:
            safety = safety.press_stop() if buttons.stop else safety.release_stop()
        newly_pressed, self._was_pressed = buttons.arm and not self._was_pressed, buttons.arm
        if newly_pressed:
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
