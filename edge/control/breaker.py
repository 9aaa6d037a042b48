"""Pauses control on a run of commands that no wearer would give. It knows nothing of the decoder. Pure."""

from collections import deque

USUAL_MOST_PER_MIN = 20  # a held intent repeats at most every 1.6 s, so it may be held for over 30 s
QUIET_S = 10.0
TOO_MANY = f"too many commands to be meant; check the electrodes. Control goes on after {QUIET_S:g} s without one"


class Breaker:
    def __init__(self, most_per_min: int) -> None:
        self._commands_s: deque[float] = deque(maxlen=most_per_min + 1)
        self.tripped = False

    def count(self, now_s: float) -> None:
        self._commands_s.append(now_s)
        self.tripped |= len(self._commands_s) == self._commands_s.maxlen and now_s - self._commands_s[0] < 60

    def keep_time(self, now_s: float) -> None:
        self.tripped = self.tripped and now_s - self._commands_s[-1] < QUIET_S
