"""A single switch picks from actions that are offered in turn."""

from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from edge.control.mode import Mode, Plan, check_actions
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
        self.choice_count, self.round_s = len(self._names), len(self._names) * settings.dwell_s
        self.interrupt()

    def plan(self, command: str, *, repeated: bool) -> Plan | None:
        return self.offers()[self.selection[1]] if command == self._settings.switch else None

    def offers(self) -> list[Plan]:
        return [Plan(self._settings.switch, name, action) for name, action in self._settings.actions.items()]

    def follow(self, plan: Plan, now_s: float) -> None:
        self._offer(self._names.index(plan.name), now_s)  # it stays on offer, so that a step can be repeated

    def speeds(self, now_s: float, confidence: Mapping[str, float]) -> dict[str, float]:
        if self._offered_s is None:
            self._offer(0, now_s)
        elif now_s - self._offered_s >= self._settings.dwell_s:
            self._offer((self.selection[1] + 1) % len(self._names), now_s)
        return {}

    def interrupt(self) -> None:
        self._offer(0, None)

    def state(self) -> dict[str, Any]:
        return {"selected": self.selection[0], "choices": self._names}

    def _offer(self, index: int, since_s: float | None) -> None:
        self.selection, self._offered_s = (self._names[index], index), since_s
