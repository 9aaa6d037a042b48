"""Tells a new intent from one that is still held, for controls that would undo themselves on a repeat."""

import math

_LONGEST_REPEAT_S = 3.0  # a held intent repeats its command about every 1.6 to 3 s


class HeldIntent:
    def __init__(self) -> None:
        self._command, self._heard_s = "", -math.inf

    def goes_on(self, command: str, now_s: float) -> bool:
        """Take every command. True if it only repeats the last."""
        repeats = command == self._command and now_s - self._heard_s < _LONGEST_REPEAT_S
        self._command, self._heard_s = command, now_s
        return repeats
