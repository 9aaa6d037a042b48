"""A whole task from one command: named poses, taken in turn."""

from typing import Any

import msgspec

from edge.control.lessons import Lessons, only
from edge.control.mode import Mode, Plan, Pose, check_pose
from firmware_bridge.actuators import Action, Axes


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    next: str
    back: str | None = None
    poses: dict[str, Pose] = {}

    def __post_init__(self) -> None:
        if self.next == (self.back or "back"):
            raise ValueError("`next` and `back` need different classes")

    def build(self, axes: Axes) -> "Sequence":
        for name, pose in self.poses.items():
            check_pose(pose, axes, where=f"pose {name!r}")
        return Sequence(self, axes)


class Sequence(Mode):
    """After the last pose comes the first. A move that was cut short leaves the limb between two poses."""

    waits_for_moves = True
    choice_count = 2
    teachable = frozenset({"pose"})

    def __init__(self, settings: Settings, axes: Axes) -> None:
        self.commands = frozenset(filter(None, (settings.next, settings.back)))
        self._settings, self._axes, self._back = settings, axes, settings.back or "back"
        self._went_on = True
        self.learn(Lessons())

    def learn(self, lessons: Lessons) -> None:
        given = self._settings.poses | {name: only(pose, self._axes) for name, pose in lessons.poses.items()}
        # A joint that a pose leaves out is where the poses before it put it, whichever way the pose is reached.
        whole: dict[str, float] = {}
        poses = {}
        for name, pose in [*given.items()] * 2:
            poses[name] = whole = whole | pose
        self._poses, self._names = poses, list(poses)
        self._aimed: int | None = None
        self._ahead: int = 0
        self._behind: int | None = None

    def plan(self, command: str, *, repeated: bool) -> Plan | None:
        index = {self._settings.next: self._ahead, self._back: self._behind}.get(command)
        if index is None or repeated or not self._names:
            return None
        return Plan(command, self._names[index], Action(to=self._poses[self._names[index]]))

    def offers(self) -> list[Plan]:
        return self._plans_for(self._settings.next, self._back)

    def follow(self, plan: Plan, now_s: float) -> None:
        self._aimed, self._went_on = self._names.index(plan.name), plan.command == self._settings.next
        self._ahead, self._behind = (self._aimed + 1) % len(self._names), self._aimed - 1 if self._aimed else None

    def cut_short(self) -> None:
        if self._aimed is not None and self._went_on:
            self._ahead = self._aimed
        elif self._aimed is not None:
            self._behind = self._aimed

    def state(self) -> dict[str, Any]:
        return {
            "selected": None if self._aimed is None else self._names[self._aimed],
            "choices": self._names,
            "next": self._names[self._ahead] if self._names else None,
        }
