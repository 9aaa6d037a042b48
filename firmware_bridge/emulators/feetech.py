"""An emulated bus of Feetech STS3215 servos: by default the six of an SO-101, as LeRobot leaves them."""

from collections.abc import Iterable
from typing import ClassVar

from firmware_bridge.emulators.common.servo_bus import ServoBus

_LOWEST, _HIGHEST, _TORQUE, _GOAL, _SPEED, _POSITION, _MOVING = 9, 11, 40, 42, 46, 56, 66
_TOP_SPEED_STEPS_PER_S = 3400
_STORED_TORQUE_LIMIT, _PROTECTION_TIME, _OVERLOAD_PERCENT, _TORQUE_LIMIT = 16, 35, 36, 48
_PROTECTION_TICK_S = 0.01
_OVERLOAD_ALARM = 0x20
_STEPS_OFF_FOR_FULL_TORQUE = 40
_SIGN = 1 << 15

# Step 2047 is wherever a hand held each joint during calibration, so no range is centred on it.
_CALIBRATED_LIMITS = {1: (730, 3440), 2: (815, 3205), 3: (890, 3105), 4: (905, 3235), 5: (0, 4095), 6: (2030, 3500)}
_GRIPPER = 6


class Emulator(ServoBus):
    HEADER = b"\xff\xff"
    FIELD_SIZE = 1
    FACTORY: ClassVar = {
        (3, 2): 777,
        (_HIGHEST, 2): 4095,
        (_STORED_TORQUE_LIMIT, 2): 1000,
        (_PROTECTION_TIME, 1): 200,
        (_OVERLOAD_PERCENT, 1): 80,
        (_TORQUE_LIMIT, 2): 1000,
        (55, 1): 1,
    }

    def __init__(self, ids: Iterable[int] = range(1, 7), *, calibrated: bool = True) -> None:
        self._stored_limits = _CALIBRATED_LIMITS if calibrated else {}
        self._overloaded_s: dict[int, float] = {}
        super().__init__(ids)

    def power_on(self, servo_id: int) -> None:
        super().power_on(servo_id)
        table, self.alarms[servo_id], self._overloaded_s[servo_id] = self.registers[servo_id], 0, 0.0
        if servo_id in self._stored_limits:
            for address, step in zip((_LOWEST, _HIGHEST), self._stored_limits[servo_id], strict=True):
                table.put(address, 2, step)
            if servo_id == _GRIPPER:
                table[_OVERLOAD_PERCENT] = 25
                for address in (_STORED_TORQUE_LIMIT, _TORQUE_LIMIT):
                    table.put(address, 2, 500)

    def load_permille(self, servo_id: int) -> float:
        """How hard a servo presses on an obstacle."""
        servo = self.servos[servo_id]
        if not servo.powered or servo.position not in servo.obstacles:
            return 0.0
        beyond = max(0.0, servo.obstacles[0] - servo.goal, servo.goal - servo.obstacles[1])
        return min(1000 * beyond / _STEPS_OFF_FOR_FULL_TORQUE, self.registers[servo_id].get(_TORQUE_LIMIT, 2))

    def _run(self, elapsed_s: float) -> None:
        super()._run(elapsed_s)
        for servo_id in self.servos:
            table = self.registers[servo_id]
            overloaded = self.load_permille(servo_id) > 10 * table[_OVERLOAD_PERCENT]
            self._overloaded_s[servo_id] = self._overloaded_s[servo_id] + elapsed_s if overloaded else 0.0
            if self._overloaded_s[servo_id] > table[_PROTECTION_TIME] * _PROTECTION_TICK_S:
                self.alarms[servo_id] |= _OVERLOAD_ALARM

    def _open(self, packet: bytes) -> bytes | None:
        return packet[4:-1] if sum(packet[2:]) & 0xFF == 0xFF else None

    def _reply(self, servo_id: int, error: int, data: bytes) -> bytes:
        body = bytes([servo_id, len(data) + 2, error]) + data
        return self.HEADER + body + bytes([~sum(body) & 0xFF])

    def _ping(self, servo_id: int) -> bytes:
        return b""

    def _sense(self, servo_id: int) -> None:
        servo, table = self.servos[servo_id], self.registers[servo_id]
        table[5] = servo_id
        table.put(_POSITION, 2, round(abs(servo.position)) | (_SIGN if servo.position < 0 else 0))
        table[_MOVING] = servo.powered and servo.position != servo.goal

    def _store(self, servo_id: int, address: int, data: bytes) -> int:
        servo, table = self.servos[servo_id], self.registers[servo_id]
        if address + len(data) > _POSITION:
            return 0
        table[address : address + len(data)] = data
        if address <= _GOAL < address + len(data):
            table[_TORQUE] = 1  # as a real one does
        goal = table.get(_GOAL, 2)
        servo.goal = max(table.get(_LOWEST, 2), min(table.get(_HIGHEST, 2), _SIGN - goal if goal & _SIGN else goal))
        servo.speed_per_s = min(table.get(_SPEED, 2) or _TOP_SPEED_STEPS_PER_S, _TOP_SPEED_STEPS_PER_S)
        servo.powered = table[_TORQUE] == 1
        return 0
