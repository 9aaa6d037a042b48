"""An emulated bus of Dynamixel X-series servos in position mode, on Protocol 2.0: by default ids 1 to 6."""

import math
from typing import ClassVar

from firmware_bridge.emulators.common.servo_bus import ServoBus

_MODEL, _FIRMWARE, _HIGHEST, _LOWEST, _TORQUE, _WATCHDOG = 0, 6, 48, 52, 64, 98
_GOAL_PWM, _VELOCITY, _GOAL, _READ_ONLY, _MOVING, _POSITION = 100, 112, 116, 120, 122, 132
_RANGE_ERROR, _LIMIT_ERROR, _ACCESS_ERROR = 4, 6, 7
_LAPSED = 0xFF
_TICK_S = 0.02
_VELOCITY_UNIT_STEPS_PER_S = 0.229 * 4096 / 60
_TOP_VELOCITY = 265
_STUFFED = b"\xff\xff\xfd\xfd"


class Emulator(ServoBus):
    """One watchdog deadline serves the bus: that of the servo that is set to lapse first."""

    HEADER = b"\xff\xff\xfd\x00"
    FIELD_SIZE = 2
    FACTORY: ClassVar = {
        (_MODEL, 2): 1030,
        (_FIRMWARE, 1): 38,
        (11, 1): 3,
        (36, 2): 885,
        (_HIGHEST, 4): 4095,
        (_GOAL_PWM, 2): 885,
    }

    def _open(self, packet: bytes) -> bytes | None:
        return packet[7:-2].replace(_STUFFED, _STUFFED[:3]) if _crc(packet[:-2]) == packet[-2:] else None

    def _reply(self, servo_id: int, error: int, data: bytes) -> bytes:
        body = (bytes([0x55, error]) + data).replace(_STUFFED[:3], _STUFFED)
        packet = self.HEADER + bytes([servo_id]) + (len(body) + 2).to_bytes(2, "little") + body
        return packet + _crc(packet)

    def _ping(self, servo_id: int) -> bytes:
        return self._read(servo_id, _MODEL, 2) + self._read(servo_id, _FIRMWARE, 1)

    def _sense(self, servo_id: int) -> None:
        servo, table = self.servos[servo_id], self.registers[servo_id]
        table[7] = servo_id
        table.put(_POSITION, 4, round(servo.position))
        table[_MOVING] = servo.powered and servo.position != servo.goal

    def _store(self, servo_id: int, address: int, data: bytes) -> int:
        servo, table = self.servos[servo_id], self.registers[servo_id]
        written = range(address, address + len(data))
        if written.stop > _READ_ONLY or (address < _TORQUE and servo.powered):
            return _ACCESS_ERROR
        if table[_WATCHDOG] == _LAPSED and (_GOAL in written or _GOAL_PWM in written):
            return _RANGE_ERROR
        goal = int.from_bytes(data[_GOAL - address :], "little") if _GOAL in written else None
        if goal is not None and not table.get(_LOWEST, 4) <= goal <= table.get(_HIGHEST, 4):
            return _LIMIT_ERROR
        table[written.start : written.stop] = data
        servo.goal = servo.goal if goal is None else goal
        servo.speed_per_s = min(table.get(_VELOCITY, 4) or _TOP_VELOCITY, _TOP_VELOCITY) * _VELOCITY_UNIT_STEPS_PER_S
        servo.powered = table[_TORQUE] == 1
        return 0

    def _heard(self, now_s: float) -> None:
        self.deadline_s = now_s + _TICK_S * min(self._watched().values(), default=math.inf)

    def _time_out(self) -> None:
        for servo_id in self._watched():
            self.servos[servo_id].goal = self.servos[servo_id].position
            self.registers[servo_id][_WATCHDOG] = _LAPSED

    def _watched(self) -> dict[int, int]:
        ticks = {servo_id: self.registers[servo_id][_WATCHDOG] for servo_id in self.servos}
        return {
            servo_id: count for servo_id, count in ticks.items() if 0 < count < 128 and self.servos[servo_id].powered
        }


def _crc(data: bytes) -> bytes:
    crc = 0
    for byte in data:
        crc ^= byte << 8
        for _ in range(8):
            crc = (crc << 1 ^ (0x8005 if crc & 0x8000 else 0)) & 0xFFFF
    return crc.to_bytes(2, "little")
