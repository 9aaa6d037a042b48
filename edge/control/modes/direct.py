"""Each class has an action of its own."""

from collections.abc import Mapping
from typing import Annotated

import msgspec

from edge.control.mode import Mode, check_actions
from firmware_bridge.actuators import Action, Axes


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    actions: Annotated[dict[str, Action], msgspec.Meta(min_length=1)]

    def build(self, axes: Axes) -> "Direct":
        check_actions(self.actions, axes)
        return Direct(self.actions)


class Direct(Mode):
    def __init__(self, actions: Mapping[str, Action]) -> None:
        self.commands = frozenset(actions)
        self._actions = actions

    def action_for(self, command: str, now_s: float) -> Action | None:
        return self._actions.get(command)
