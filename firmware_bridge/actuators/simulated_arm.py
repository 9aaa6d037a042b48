"""A simulated arm. Unless given joints, it has one that swings by a step per command."""

import math
from typing import Annotated

import msgspec

from firmware_bridge.actuators.common.contract import Action, Degrees, SafeState
from firmware_bridge.actuators.common.joints import Joint, JointTables, read_joints
from firmware_bridge.actuators.common.limb import IdealServos, Limb
from firmware_bridge.errors import MudriveError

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

    def build(self, *, has_mode: bool) -> Limb:
        if has_mode and self.moves_deg is not None:
            raise MudriveError("both `moves_deg` and [control] say what each command moves; remove one")
        if self.joints is None:
            limit_deg, moves_deg = self.limit_deg or 90.0, self.moves_deg or {"left": -30.0, "right": 30.0}
            shoulder = Joint(min_deg=-limit_deg, max_deg=limit_deg, speed_deg_per_s=self.speed_deg_per_s or 60.0)
            joints = {"shoulder": shoulder}
            swing = {command: Action(by={"shoulder": step_deg}) for command, step_deg in moves_deg.items()}
        else:
            joints, swing = read_joints(self.joints, Joint), None
        return Limb(IdealServos(joints), self.safe_state, longest_step_s=math.inf, own_actions=swing)
