"""An emulated 24-channel Pololu Maestro. It ignores acceleration limits, and has no scripts."""

import math
from typing import Literal

from firmware_bridge.emulators.common.servo import Servo, ServoDevice

_ADDRESSED, _DEVICE_NUMBER = 0xAA, 12
_TARGET, _SPEED, _ACCELERATION, _POSITION, _MOVING, _ERRORS, _HOME = 0x84, 0x87, 0x89, 0x90, 0x93, 0xA1, 0xA2
_DATA_BYTES = {_TARGET: 3, _SPEED: 3, _ACCELERATION: 3, _POSITION: 1, _MOVING: 0, _ERRORS: 0, _HOME: 0}
_PROTOCOL_ERROR, _TIMEOUT_ERROR = 1 << 4, 1 << 5
_SHORTEST_US, _LONGEST_US = 992, 2000


class Emulator(ServoDevice):
    """`timeout_s` and `on_error` are the stored settings of those names, as they leave the factory."""

    unit = "us"

    def __init__(self, *, timeout_s: float = math.inf, on_error: Literal["off", "ignore"] = "off") -> None:
        super().__init__({channel: Servo() for channel in range(24)})
        self.errors = 0
        self._timeout_s, self._on_error = timeout_s, on_error
        self.unread = b""

    def _answer(self, data: bytes, now_s: float) -> bytes:
        replies = b""
        for byte in data:
            if byte & 0x80 and self.unread:  # only a command's first byte has its top bit set
                self._fail(_PROTOCOL_ERROR)
                self.unread = b""
            packet = self.unread = self.unread + bytes([byte])
            if addressed := packet[0] == _ADDRESSED:
                if len(packet) < 3:
                    continue
                packet = bytes([packet[2] | 0x80]) + packet[3:]
            if len(packet) > _DATA_BYTES.get(packet[0], 0):
                if not addressed or self.unread[1] == _DEVICE_NUMBER:
                    replies += self._obey(packet[0], packet[1:], now_s)
                self.unread = b""
        return replies

    def _obey(self, command: int, data: bytes, now_s: float) -> bytes:
        if command not in _DATA_BYTES or (data and data[0] not in self.servos):
            self._fail(_PROTOCOL_ERROR)
            return b""
        self.deadline_s = now_s + self._timeout_s
        if command == _ERRORS:
            errors, self.errors = self.errors, 0
            return errors.to_bytes(2, "little")
        if command == _MOVING:
            return bytes([any(servo.powered and servo.position != servo.goal for servo in self.servos.values())])
        if command == _HOME:
            self._fail(0)
            return b""
        servo = self.servos[data[0]]
        if command == _POSITION:
            return (round(4 * servo.position) if servo.powered else 0).to_bytes(2, "little")
        value = data[1] | data[2] << 7
        if command == _SPEED:
            servo.speed_per_s = 25 * value or math.inf
        elif command == _TARGET:
            servo.goal = max(_SHORTEST_US, min(_LONGEST_US, value / 4))
            if value and not servo.powered:
                servo.position = servo.goal
            servo.powered = bool(value)
        return b""

    def _time_out(self) -> None:
        self._fail(_TIMEOUT_ERROR)

    def _fail(self, error: int) -> None:
        self.errors |= error
        for servo in self.servos.values():
            servo.powered &= self._on_error == "ignore"
