"""One command picks the joint, and another moves it."""

from typing import Annotated, Any

import msgspec

from edge.control.mode import Mode, check_names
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
        self._index = 0

    def action_for(self, command: str, now_s: float) -> Action | None:
        settings, name, direction = self._settings, self._names[self._index], self._direction()
        if command == settings.select:
            self._headings[name] = -direction
            self._index = (self._index + 1) % len(self._names)
        elif command == settings.move:
            self._headings[name] = direction
            return Action(by={name: direction * settings.step_deg})
        elif command == settings.back:
            return Action(by={name: -settings.step_deg})
        return None

    def state(self) -> dict[str, Any]:
        return {"selected": self._names[self._index], "choices": self._names, "direction": self._direction()}

    def _direction(self) -> int:
        name = self._names[self._index]
        axis = self._axes[name]
        if self._settings.back or axis.is_at(axis.low, within_share=0.01):
            return 1
        return -1 if axis.is_at(axis.high, within_share=0.01) else self._headings[name]
