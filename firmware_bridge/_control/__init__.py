"""Control modes: what a command means. Pure logic, the same for every actuator.

Each mode is a module whose `Settings` is the [control] table, with `build(axes)` giving a `Mode`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeAlias

import msgspec

from firmware_bridge._errors import MudriveError
from firmware_bridge._kinds import convert_table, import_kind

Degrees: TypeAlias = Annotated[float, msgspec.Meta(ge=-360, le=360)]
Pose: TypeAlias = Annotated[dict[str, Degrees], msgspec.Meta(min_length=1)]


@dataclass
class Axis:
    """A joint in degrees, or an output from 0 (off) to 1 (on). Modes only read it."""

    low: float
    high: float
    target: float

    def nearest(self, position: float) -> float:
        return max(self.low, min(self.high, position))

    def is_at(self, position: float, *, within_share: float) -> bool:
        """Within a share of the range, since a stop makes the target a measured position, which is never exact."""
        return abs(self.nearest(self.target) - self.nearest(position)) <= within_share * (self.high - self.low)


Axes: TypeAlias = Mapping[str, Axis]


class Action(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """Happens in this order: end every move, go `to` positions, move `by` amounts."""

    stop: bool = False
    to: dict[str, Degrees] = {}
    by: dict[str, Degrees] = {}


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
    module = import_kind(__name__, table.get("mode"), noun="[control] mode")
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
