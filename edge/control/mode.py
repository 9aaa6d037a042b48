"""What every control mode offers, and the checks that they share. A mode is the same for every actuator."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeAlias

import msgspec

from firmware_bridge.actuators import Action, Axes, Degrees
from firmware_bridge.errors import MudriveError
from firmware_bridge.kinds import convert_table, import_kind

Pose: TypeAlias = Annotated[dict[str, Degrees], msgspec.Meta(min_length=1)]


class Mode:
    """Has no clock and no I/O. A mode overrides only what it uses."""

    commands: frozenset[str] | None = None
    """The classes that it acts on, or None for any."""

    def action_for(self, command: str, now_s: float) -> Action | None:
        return None

    def speeds(self, now_s: float, confidence: Mapping[str, float]) -> dict[str, float]:
        """Called at every step: the axes to drive during it, each as a share of its top speed from -1 to 1."""
        return {}

    def interrupt(self) -> None:
        """Forget whatever would cause motion later."""

    def state(self) -> dict[str, Any]:
        return {}


def build_mode(table: Mapping[str, Any], axes: Axes) -> Mode:
    module = import_kind("edge.control.modes", table.get("mode"), noun="[control] mode")
    settings = convert_table({key: table[key] for key in table if key != "mode"}, module.Settings, where="[control]")
    mode: Mode = settings.build(axes)
    return mode


def check_names(names: Mapping[str, float] | list[str], axes: Axes, *, where: str) -> None:
    for name in names:
        if name not in axes:
            raise MudriveError(
                f"{where} in [control] names {name!r}, which [actuator] lacks; choose from: {', '.join(axes)}"
            )


def check_pose(pose: Mapping[str, float], axes: Axes, *, where: str) -> None:
    check_names(pose, axes, where=where)
    for name, position in pose.items():
        if (axis := axes[name]).nearest(position) != position:
            raise MudriveError(
                f"{where} in [control] puts {name} at {position:g}; keep it from {axis.low:g} to {axis.high:g}"
            )


def check_actions(actions: Mapping[str, Action], axes: Axes) -> None:
    for name, action in actions.items():
        if action == Action():
            raise MudriveError(f"action {name!r} in [control] does nothing; give it `to`, `by` or `stop`")
        check_pose(action.to, axes, where=f"action {name!r}")
        check_names(action.by, axes, where=f"action {name!r}")
