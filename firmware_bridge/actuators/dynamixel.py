"""Dynamixel X-series servos on Protocol 2.0, under their Bus Watchdog."""

from collections.abc import Mapping
from functools import partial
from types import SimpleNamespace
from typing import Any

from firmware_bridge.actuators.common.bus import BusJoint, BusServos, Register
from firmware_bridge.actuators.common.joints import read_joints, with_speed_in_units
from firmware_bridge.actuators.common.limb import Limb
from firmware_bridge.actuators.common.port import Baud, Port, SerialSettings, heartbeat_lapsed
from firmware_bridge.errors import SetupError

_FIRMWARE = Register(6, 1)
_DRIVE_MODE = Register(10, 1)
_PWM_LIMIT = Register(36, 2)
_WATCHDOG = Register(98, 1)
_GOAL_PWM = Register(100, 2)
_PROFILE_VELOCITY = Register(112, 4)

_FIRST_FIRMWARE_WITH_WATCHDOG = 38
_TIME_BASED_PROFILE = 0x04
_WATCHDOG_TICKS = 10  # of 20 ms
_VELOCITY_UNIT_DEG_PER_S = 0.229 * 360 / 60


class Settings(SerialSettings, frozen=True, kw_only=True):
    baud: Baud = 57_600
    other_models: list[int] = []  # noqa: RUF012  (msgspec copies it)

    def build(self, *, has_mode: bool) -> Limb:
        joints = read_joints(self.joints, BusJoint, unique="id")
        servos = _Servos(Port(self, baud=self.baud), joints, self.safe_state, self.other_models)
        return Limb(servos, self.safe_state)


class _Servos(BusServos):
    ARMING_BYTES = (238, 168)
    MODELS = frozenset({1020, 1030, 1060, 1070, 1120, 1190, 1200})
    POSITION_MODE = 3
    MODEL = Register(0, 2)
    MODE = Register(11, 1)
    HIGHEST = Register(48, 4)
    LOWEST = Register(52, 4)
    TORQUE = Register(64, 1)
    GOAL = Register(116, 4)
    POSITION = Register(132, 4)
    CLEARED_ON_EXIT = (_WATCHDOG, _PROFILE_VELOCITY)

    def _load_sdk(self) -> Any:
        try:
            from dynamixel_sdk import PacketHandler  # type: ignore[import-untyped, unused-ignore]
        except ImportError:
            raise SetupError(
                "the Dynamixel SDK is not installed; install mudrive's `dynamixel` extra (dynamixel-sdk)"
            ) from None
        handler = PacketHandler(2.0)
        return SimpleNamespace(
            syncReadTx=partial(handler.syncReadTx, self._sdk_port, fast_option=False),
            readRx=partial(handler.readRx, self._sdk_port),
            syncWriteTxOnly=partial(handler.syncWriteTxOnly, self._sdk_port),
            getRxPacketError=handler.getRxPacketError,
        )

    def _check(self) -> None:
        for name, version in self._read(_FIRMWARE).items():
            if version < _FIRST_FIRMWARE_WITH_WATCHDOG:
                raise SetupError(f"{self._describe(name)} has firmware {version}, which has no watchdog; update it")
        for name, drive_mode in self._read(_DRIVE_MODE).items():
            if drive_mode & _TIME_BASED_PROFILE:
                raise SetupError(
                    f"{self._describe(name)} has a time-based profile, which cannot limit speed; "
                    "set its Drive Mode to velocity-based with the vendor's tool"
                )

    def _within_stored_limits(self, name: str) -> BusJoint:
        joint = super()._within_stored_limits(name)
        return with_speed_in_units(joint, _VELOCITY_UNIT_DEG_PER_S)

    def _prepare(self, goals: Mapping[str, int]) -> None:
        joints, pwm_limits = self.joints, self._read(_PWM_LIMIT)
        self._set(_WATCHDOG, dict.fromkeys(joints, 0))  # one that has lapsed refuses every goal
        self._set(_GOAL_PWM, {name: round(pwm_limits[name] * joints[name].torque_percent / 100) for name in joints})
        velocities = {name: round(joints[name].speed_deg_per_s / _VELOCITY_UNIT_DEG_PER_S) for name in joints}
        self._set(_PROFILE_VELOCITY, velocities)
        self._set(self.GOAL, goals)
        self._set(_WATCHDOG, dict.fromkeys(joints, _WATCHDOG_TICKS))

    def _check_still_engaged(self) -> None:
        for name, ticks in self._read(_WATCHDOG, heed_alarms=True).items():
            if ticks != _WATCHDOG_TICKS:
                raise heartbeat_lapsed(self._describe(name))

    def _hold_at(self, goals: Mapping[str, int]) -> None:
        self._set(_WATCHDOG, dict.fromkeys(goals, 0))
        super()._hold_at(goals)

    def _signed(self, position: int) -> int:
        return position - (1 << 32) if position >> 31 else position
