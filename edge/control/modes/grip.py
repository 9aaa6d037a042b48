"""A prosthetic hand opens, closes and cycles through grips."""

from typing import Annotated, Any

import msgspec

from edge.control.held_intent import HeldIntent
from edge.control.mode import Mode, Pose, check_pose
from firmware_bridge.actuators import Action, Axes


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    open: str
    close: str
    cycle: str | None = None
    open_pose: Pose
    grips: Annotated[dict[str, Pose], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        if self.cycle == self.close:
            raise ValueError("`cycle` and `close` need different classes")
        if (self.cycle is None) != (len(self.grips) == 1):
            raise ValueError("give `cycle` with several grips, and leave it out with one")
        for name, pose in self.grips.items():
            if never_opened := sorted(set(pose) - set(self.open_pose)):
                raise ValueError(f"grip {name!r} moves {', '.join(never_opened)}, which `open_pose` must name too")

    def build(self, axes: Axes) -> "Grip":
        check_pose(self.open_pose, axes, where="open_pose")
        for name, pose in self.grips.items():
            check_pose(pose, axes, where=f"grip {name!r}")
        return Grip(self, axes)


class Grip(Mode):
    """Whether the hand is open comes from its joints, so a stop or a restart cannot put the two out of step."""

    def __init__(self, settings: Settings, axes: Axes) -> None:
        self.commands = frozenset(filter(None, (settings.open, settings.close, settings.cycle)))
        self._settings, self._axes = settings, axes
        self._names = list(settings.grips)
        self._index = 0
        self._held = HeldIntent()

    def action_for(self, command: str, now_s: float) -> Action | None:
        settings, is_open = self._settings, self._is_open()
        if (
            self._held.goes_on(command, now_s)
            and command == settings.open
            and command in (settings.close, settings.cycle)
        ):
            return None  # it would drop what it has just taken, or change the grip unasked
        if command == settings.cycle and is_open:  # changing a closed grip would drop what it holds
            self._index = (self._index + 1) % len(self._names)
        elif command == settings.close and (is_open or command != settings.open):
            return Action(to=settings.open_pose | settings.grips[self._names[self._index]])
        elif command == settings.open:
            return Action(to=settings.open_pose)
        return None

    def interrupt(self) -> None:
        self._held = HeldIntent()

    def state(self) -> dict[str, Any]:
        return {"selected": self._names[self._index], "choices": self._names, "open": self._is_open()}

    def _is_open(self) -> bool:
        pose = self._settings.open_pose
        return all(self._axes[name].is_at(pose[name], within_share=0.05) for name in pose)
