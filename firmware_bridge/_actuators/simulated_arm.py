"""A simulated arm. Unless given joints, it has one that swings by a step per command."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from firmware_bridge._actuators._controlled import Controlled, SafeState
from firmware_bridge._actuators._joints import Joint, JointTables, read_joints
from firmware_bridge._actuators._limb import IdealServos, Limb
from firmware_bridge._control import Action, Degrees
from firmware_bridge._control.direct import Direct
from firmware_bridge._errors import MudriveError

_Positive = Annotated[float, msgspec.Meta(gt=0, le=1000)]


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    moves_deg: dict[str, Degrees] | None = None
    limit_deg: _Positive | None = None
    speed_deg_per_s: _Positive | None = None
    joints: JointTables | None = None
    safe_state: SafeState = "hold"

    def __post_init__(self) -> None:
        if self.joints is not None and (self.moves_deg or self.limit_deg or self.speed_deg_per_s):
            raise ValueError("`joints` replaces `moves_deg`, `limit_deg` and `speed_deg_per_s`; remove them")

    def build(self, control: Mapping[str, Any] | None) -> Controlled:
        if control is not None and self.moves_deg is not None:
            raise MudriveError("both `moves_deg` and [control] say what each command moves; remove one")
        if self.joints is None:
            limit_deg, moves_deg = self.limit_deg or 90.0, self.moves_deg or {"left": -30.0, "right": 30.0}
            shoulder = Joint(min_deg=-limit_deg, max_deg=limit_deg, speed_deg_per_s=self.speed_deg_per_s or 60.0)
            joints = {"shoulder": shoulder}
            swing = Direct({command: Action(by={"shoulder": step_deg}) for command, step_deg in moves_deg.items()})
        else:
            joints, swing = read_joints(self.joints, Joint), None
        return Controlled(Limb(IdealServos(joints), self.safe_state, longest_step_s=math.inf), control, default=swing)
