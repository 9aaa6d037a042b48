"""One command picks the joint, and another moves it."""

from typing import Annotated, Any

import msgspec

from edge.control.mode import Mode, Plan, check_names
from firmware_bridge.actuators import Action, Axes


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    select: str
    move: str
    back: str | None = None
    joints: Annotated[list[str], msgspec.Meta(min_length=1)] | None = None
    step_deg: Annotated[float, msgspec.Meta(gt=0, le=360)] = 15.0

    def __post_init__(self) -> None:
        if len({self.select, self.move, self.back}) < 3:
            raise ValueError("`select`, `move` and `back` need different classes")

    def build(self, axes: Axes) -> "JointByJoint":
        check_names(self.joints or [], axes, where="joints")
        return JointByJoint(self, axes)


class JointByJoint(Mode):
    """Without a class for `back`, a joint turns round at its limits and each time that it is left."""

    def __init__(self, settings: Settings, axes: Axes) -> None:
        self.commands = frozenset(filter(None, (settings.select, settings.move, settings.back)))
        self._settings, self._axes = settings, axes
        self._names = settings.joints or list(axes)
        self._headings = dict.fromkeys(self._names, 1)
        self.selection = (self._names[0], 0)

    def plan(self, command: str, *, repeated: bool) -> Plan | None:
        settings = self._settings
        if command == settings.select:
            return Plan(command, "next joint")
        if command in (settings.move, settings.back):
            return self._step(command, self._direction() if command == settings.move else -1)
        return None

    def offers(self) -> list[Plan]:
        settings = self._settings
        both_ways = [self._step(settings.move, 1), self._step(settings.back or settings.move, -1)]
        return both_ways + self._plans_for(settings.select)

    def follow(self, plan: Plan, now_s: float) -> None:
        if plan.command == self._settings.select:
            self._headings[self._name] = -self._direction()
            index = (self.selection[1] + 1) % len(self._names)
            self.selection = (self._names[index], index)
        elif plan.action and plan.command == self._settings.move:
            self._headings[self._name] = 1 if plan.action.by[self._name] > 0 else -1

    def state(self) -> dict[str, Any]:
        return {"selected": self._name, "choices": self._names, "direction": self._direction()}

    @property
    def _name(self) -> str:
        return self._names[self.selection[1]]

    def _step(self, command: str, direction: int) -> Plan:
        action = Action(by={self._name: direction * self._settings.step_deg})
        return Plan(command, f"{self._name} {'up' if direction > 0 else 'down'}", action)

    def _direction(self) -> int:
        axis = self._axes[self._name]
        if self._settings.back or axis.is_at(axis.low, within_share=0.01):
            return 1
        return -1 if axis.is_at(axis.high, within_share=0.01) else self._headings[self._name]
