"""An emulated bus of Feetech STS3215 servos: by default the six of an SO-101."""

from typing import ClassVar

from firmware_bridge.emulators.common.servo_bus import ServoBus

_LOWEST, _HIGHEST, _TORQUE, _GOAL, _SPEED, _POSITION, _MOVING = 9, 11, 40, 42, 46, 56, 66
_TOP_SPEED_STEPS_PER_S = 3400
_SIGN = 1 << 15


class Emulator(ServoBus):
    HEADER = b"\xff\xff"
    FIELD_SIZE = 1
    FACTORY: ClassVar = {(3, 2): 777, (_HIGHEST, 2): 4095, (16, 2): 1000, (48, 2): 1000, (55, 1): 1}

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
