"""Feetech STS3215 servos, as in the SO-100 and SO-101 arms. They have no watchdog."""

import logging
from collections.abc import Mapping
from typing import Any, Literal

from firmware_bridge.actuators.common.bus import STEPS_PER_DEG, BusJoint, BusServos, Register
from firmware_bridge.actuators.common.joints import JointTables, read_joints
from firmware_bridge.actuators.common.limb import Limb
from firmware_bridge.actuators.common.port import Baud, Port, SerialSettings
from firmware_bridge.errors import DeviceError, SetupError

_log = logging.getLogger(__name__)

# LeRobot's names and ids, within the reach of the arm's CAD model. Its calibration puts 0 in the middle of each range.
_SO_101: JointTables = {
    "shoulder_pan": {"id": 1, "min_deg": -90, "max_deg": 90},
    "shoulder_lift": {"id": 2, "min_deg": -90, "max_deg": 90},
    "elbow_flex": {"id": 3, "min_deg": -90, "max_deg": 90},
    "wrist_flex": {"id": 4, "min_deg": -90, "max_deg": 90},
    "wrist_roll": {"id": 5, "min_deg": -150, "max_deg": 150},
    "gripper": {"id": 6, "min_deg": -70, "max_deg": 45, "speed_deg_per_s": 60, "torque_percent": 50},
}
_FACTORY_LIMITS = (0, 4095)
_STORED_TORQUE_LIMIT_PERMILLE = Register(16, 2)
_GOAL_TIME_AND_SPEED = Register(42, 6)
_TORQUE_LIMIT_PERMILLE = Register(48, 2)
_SIGN = 1 << 15


class Settings(SerialSettings, frozen=True, kw_only=True):
    baud: Baud = 1_000_000
    preset: Literal["so-100", "so-101"] | None = None
    other_models: list[int] = []  # noqa: RUF012  (msgspec copies it)

    def build(self, *, has_mode: bool) -> Limb:
        preset = _SO_101 if self.preset else {}
        tables = {name: preset.get(name, {}) | self.joints.get(name, {}) for name in preset | self.joints}
        joints = read_joints(tables, BusJoint, unique="id")
        servos = _Servos(Port(self, baud=self.baud), joints, self.safe_state, self.other_models)
        return Limb(servos, self.safe_state)


class _Servos(BusServos):
    ARMING_BYTES = (88, 80)
    MODELS = frozenset({777})
    POSITION_MODE = 0
    MODEL = Register(3, 2)
    LOWEST = Register(9, 2)
    HIGHEST = Register(11, 2)
    MODE = Register(33, 1)
    TORQUE = Register(40, 1)
    GOAL = Register(42, 2)
    POSITION = Register(56, 2)

    def _load_sdk(self) -> Any:
        try:
            from scservo_sdk import sms_sts  # type: ignore[import-untyped, unused-ignore]
        except ImportError:  # also for feetech-servo-sdk, an older copy under the same import name
            raise SetupError(
                "Feetech's SDK is not installed; install mudrive's `feetech` extra (ftservo-python-sdk), "
                "after removing feetech-servo-sdk if you have it"
            ) from None
        return sms_sts(self._sdk_port)

    def _check(self) -> None:
        if all(limits == _FACTORY_LIMITS for limits in self._stored_limits.values()):
            _log.warning("the servos store no limits, so may be uncalibrated; check that 0 degrees is where you expect")

    def _prepare(self, goals: Mapping[str, int]) -> None:
        joints, stored = self.joints, self._read(_STORED_TORQUE_LIMIT_PERMILLE)
        torques = {name: min(stored[name], round(10 * joints[name].torque_percent)) for name in joints}
        self._set(_TORQUE_LIMIT_PERMILLE, torques)
        # In one write, because a goal switches the torque on.
        speeds = {name: int(joints[name].speed_deg_per_s * STEPS_PER_DEG) for name in joints}
        self._set(_GOAL_TIME_AND_SPEED, {name: goals[name] | speeds[name] << 32 for name in joints})

    def _check_still_engaged(self) -> None:
        # After a dip in power, a goal would switch it on again with no limit on speed or torque.
        for name, powered in self._read(self.TORQUE, heed_alarms=True).items():
            if not powered:
                raise DeviceError(f"{self._describe(name)} went limp; check its supply and load, then arm again")

    def _signed(self, position: int) -> int:
        return _SIGN - position if position & _SIGN else position
