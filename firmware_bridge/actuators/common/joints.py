"""The settings of joints. Angles count from the middle of a servo's travel."""

from typing import Annotated, Any, TypeAlias, TypeVar

import msgspec

from firmware_bridge.errors import MudriveError
from firmware_bridge.kinds import convert_table

JointTables: TypeAlias = dict[str, dict[str, Any]]
_Angle = Annotated[float, msgspec.Meta(ge=-180, le=180)]

SHORTEST_PULSE_US, LONGEST_PULSE_US = 500, 2500


class Joint(msgspec.Struct, frozen=True, kw_only=True):
    min_deg: _Angle
    max_deg: _Angle
    speed_deg_per_s: Annotated[float, msgspec.Meta(ge=3, le=1000)] = 30.0

    def __post_init__(self) -> None:
        if self.min_deg >= self.max_deg:
            raise ValueError("`min_deg` must be less than `max_deg`")

    @property
    def first_deg(self) -> float:
        """Where the joint is taken to be until a device says otherwise."""
        return max(self.min_deg, min(self.max_deg, 0.0))


class PulseJoint(Joint, frozen=True, kw_only=True):
    """A hobby servo: it follows a pulse width, and cannot say where it is."""

    start_deg: _Angle | None = None
    centre_us: Annotated[float, msgspec.Meta(ge=SHORTEST_PULSE_US, le=LONGEST_PULSE_US)] = 1500.0
    us_per_deg: Annotated[float, msgspec.Meta(ge=-50, le=50)] = 10.0

    def __post_init__(self) -> None:
        super().__post_init__()
        shortest_us, longest_us = self.range_us
        if abs(self.us_per_deg) < 1:
            raise ValueError("`us_per_deg` must be at least 1, or at most -1 to reverse the joint")
        if shortest_us < SHORTEST_PULSE_US or longest_us > LONGEST_PULSE_US:
            raise ValueError(
                f"its limits need pulses of {shortest_us:.0f} to {longest_us:.0f} us; "
                f"keep them from {SHORTEST_PULSE_US} to {LONGEST_PULSE_US}"
            )
        if not self.min_deg <= self.first_deg <= self.max_deg:
            raise ValueError("`start_deg` must lie from `min_deg` to `max_deg`")

    @property
    def first_deg(self) -> float:
        return super().first_deg if self.start_deg is None else self.start_deg

    @property
    def range_us(self) -> list[float]:
        return sorted((self.pulse_us(self.min_deg), self.pulse_us(self.max_deg)))

    @property
    def speed_us_per_s(self) -> float:
        return self.speed_deg_per_s * abs(self.us_per_deg)

    def pulse_us(self, angle_deg: float) -> float:
        return self.centre_us + angle_deg * self.us_per_deg

    def angle_deg(self, pulse_us: float) -> float:
        return (pulse_us - self.centre_us) / self.us_per_deg


_J = TypeVar("_J", bound=Joint)


def read_joints(tables: JointTables, schema: type[_J], *, unique: str | None = None) -> dict[str, _J]:
    """Check each joint's table. No two joints may share a value of the key `unique`."""
    if not tables:
        raise MudriveError("[actuator] has no joints; add a table such as [actuator.joints.elbow]")
    joints = {name: convert_table(table, schema, where=f"[actuator.joints.{name}]") for name, table in tables.items()}
    if unique and len({getattr(joint, unique) for joint in joints.values()}) < len(joints):
        raise MudriveError(f"two joints in [actuator] have the same `{unique}`; give each its own")
    return joints


def with_speed_in_units(joint: _J, unit_deg_per_s: float) -> _J:
    """Round the speed down to what a device can be set to, or the device would fall ever further behind."""
    units = max(1, int(joint.speed_deg_per_s / unit_deg_per_s + 1e-9))
    return msgspec.structs.replace(joint, speed_deg_per_s=units * unit_deg_per_s)
