"""A single switch picks from actions that are offered in turn."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from edge.control.mode import Mode, check_actions
from firmware_bridge.actuators import Action, Axes


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    switch: str
    actions: Annotated[dict[str, Action], msgspec.Meta(min_length=1)]
    dwell_s: Annotated[float, msgspec.Meta(ge=0.5, le=600)] = 5.0

    def build(self, axes: Axes) -> "Scan":
        check_actions(self.actions, axes)
        return Scan(self)


class Scan(Mode):
    def __init__(self, settings: Settings) -> None:
        self.commands = frozenset({settings.switch})
        self._settings = settings
        self._names = list(settings.actions)
        self._index = 0
        self._offered_s: float | None = None

    def action_for(self, command: str, now_s: float) -> Action | None:
        if command != self._settings.switch:
            return None
        self._offered_s = now_s  # it stays on offer, so that a step can be repeated
        return self._settings.actions[self._names[self._index]]

    def speeds(self, now_s: float, confidence: Mapping[str, float]) -> dict[str, float]:
        if self._offered_s is None:
            self._offered_s = now_s
        elif now_s - self._offered_s >= self._settings.dwell_s:
            self._index, self._offered_s = (self._index + 1) % len(self._names), now_s
        return {}

    def interrupt(self) -> None:
        self._index, self._offered_s = 0, None

    def state(self) -> dict[str, Any]:
        return {"selected": self._names[self._index], "choices": self._names}
