"""JSON lines on standard output, for piping into another program."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import msgspec

from firmware_bridge._actuators._controlled import Controlled, SafeState
from firmware_bridge._actuators._joints import Joint, JointTables, read_joints
from firmware_bridge._actuators._limb import IdealServos, Limb
from firmware_bridge._control import Mode
from firmware_bridge._errors import DeviceError


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    joints: JointTables = {}
    safe_state: SafeState | None = None

    def build(self, control: Mapping[str, Any] | None) -> "Printer":
        joints = read_joints(self.joints, Joint) if self.joints or control is not None else {}
        return Printer(_PrintedServos(joints, self.safe_state), control)


class _PrintedServos(IdealServos):
    def __init__(self, joints: Mapping[str, Joint], safe_state: SafeState | None) -> None:
        super().__init__(joints)
        self.safe_state = safe_state
        self._printed_deg: dict[str, float] = {}

    def move(self, goals_deg: Mapping[str, float]) -> Mapping[str, float]:
        rounded_deg = {name: round(goal_deg, 3) for name, goal_deg in goals_deg.items()}
        if rounded_deg != self._printed_deg:
            _print_line({"positions_deg": rounded_deg})
            self._printed_deg = rounded_deg
        return {}

    def stop(self) -> Mapping[str, float]:
        if self.safe_state:
            _print_line({"safe_state": self.safe_state})
        return {}


class Printer(Controlled):
    """Prints each command and, if it has joints, each change of their positions."""

    def __init__(self, servos: _PrintedServos, control: Mapping[str, Any] | None) -> None:
        self._has_joints = bool(servos.joints)
        limb = Limb(servos, servos.safe_state or "hold")
        super().__init__(limb, control, default=None if self._has_joints else Mode())

    def carry_out(self, command: str, now_s: float) -> None:
        super().carry_out(command, now_s)
        _print_line({"command": command, "monotonic_s": round(now_s, 6)})

    def state(self) -> dict[str, Any]:
        return super().state() if self._has_joints else {}


def _print_line(values: Mapping[str, Any]) -> None:
    try:
        sys.stdout.write(json.dumps(values) + "\n")
        sys.stdout.flush()
    except OSError as error:
        raise DeviceError(f"cannot print commands ({error.strerror}); restart the program that reads them") from None
