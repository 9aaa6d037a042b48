"""What the emulated actuators share."""

import math
from dataclasses import dataclass


@dataclass
class Servo:
    """Moves towards its goal at constant speed, in its device's unit. It has no mass, and stays put when limp."""

    position: float = 0.0
    goal: float = 0.0
    speed_per_s: float = math.inf
    powered: bool = False
    obstacles: tuple[float, float] = (-math.inf, math.inf)
    """It cannot get past these."""

    def run(self, elapsed_s: float) -> None:
        if self.powered and elapsed_s > 0:
            reach = self.speed_per_s * elapsed_s
            position = max(self.position - reach, min(self.position + reach, self.goal))
            self.position = max(self.obstacles[0], min(self.obstacles[1], position))


class ServoDevice:
    """Runs its servos up to each time that it is given, and stops them when `deadline_s` passes."""

    unit: str

    def __init__(self, servos: dict[int, Servo]) -> None:
        self.servos = servos
        self.deadline_s = math.inf
        self._now_s: float | None = None

    def emit(self, now_s: float) -> bytes:
        if now_s > self.deadline_s:
            self._run_until(self.deadline_s)
            self.deadline_s = math.inf
            self._time_out()
        self._run_until(now_s)
        return b""

    def receive(self, data: bytes, now_s: float) -> bytes:
        self.emit(now_s)
        return self._answer(data, now_s)

    def _answer(self, data: bytes, now_s: float) -> bytes:
        raise NotImplementedError

    def _time_out(self) -> None:
        """What a device with a watchdog does at its deadline."""

    def _run_until(self, now_s: float) -> None:
        self._run(0.0 if self._now_s is None else now_s - self._now_s)
        self._now_s = now_s

    def _run(self, elapsed_s: float) -> None:
        for servo in self.servos.values():
            servo.run(elapsed_s)
