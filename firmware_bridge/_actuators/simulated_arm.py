"""A simulated one-joint arm that swings by a step per command, within position and speed limits."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

_Positive = Annotated[float, msgspec.Meta(gt=0, le=1000)]


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    moves_deg: dict[str, float] = msgspec.field(default_factory=lambda: {"left": -30.0, "right": 30.0})
    limit_deg: _Positive = 90.0
    speed_deg_per_s: _Positive = 60.0

    def build(self) -> "SimulatedArm":
        return SimulatedArm(self)


class SimulatedArm:
    def __init__(self, settings: Settings) -> None:
        self.commands: frozenset[str] | None = frozenset(settings.moves_deg)
        self._settings = settings
        self._angle_deg = self._target_deg = self._moved_until_s = 0.0

    def connect(self) -> None:
        """There is no device to take."""

    def carry_out(self, command: str, now_s: float) -> None:
        self.advance(now_s, {})
        limit_deg = self._settings.limit_deg
        target_deg = self._target_deg + self._settings.moves_deg.get(command, 0.0)
        self._target_deg = max(-limit_deg, min(limit_deg, target_deg))

    def advance(self, now_s: float, confidence: Mapping[str, float]) -> None:
        reach_deg = self._settings.speed_deg_per_s * max(0.0, now_s - self._moved_until_s)
        self._angle_deg += max(-reach_deg, min(reach_deg, self._target_deg - self._angle_deg))
        self._moved_until_s = now_s

    def make_safe(self) -> None:
        self._target_deg = self._angle_deg

    def state(self) -> dict[str, Any]:
        limit_deg = self._settings.limit_deg
        return {"joints": {"shoulder": {"position": self._angle_deg, "min": -limit_deg, "max": limit_deg}}}

    def close(self) -> None:
        self.make_safe()
