"""What the emulated Feetech and Dynamixel buses share: a table of registers per servo, and the instructions on it."""

import abc
from collections.abc import Iterable, Iterator, Mapping
from typing import ClassVar

from firmware_bridge.emulators.common.servo import Servo, ServoDevice

BROADCAST = 0xFE
_PING, _READ, _WRITE, _SYNC_READ, _SYNC_WRITE = 0x01, 0x02, 0x03, 0x82, 0x83


class Registers(bytearray):
    def get(self, address: int, size: int) -> int:
        return int.from_bytes(self[address : address + size], "little")

    def put(self, address: int, size: int, value: int) -> None:
        self[address : address + size] = value.to_bytes(size, "little", signed=value < 0)


class ServoBus(ServoDevice, abc.ABC):
    """Answers ping, read, write, sync read and sync write. A packet that fails its check is ignored."""

    unit = "steps"
    HEADER: ClassVar[bytes]
    FIELD_SIZE: ClassVar[int]
    """The bytes in a packet's length, and in an address or a count."""
    FACTORY: ClassVar[Mapping[tuple[int, int], int]]
    """Register values, by address and size."""
    _LONGEST_PACKET = 256

    def __init__(self, ids: Iterable[int] = range(1, 7)) -> None:
        super().__init__({servo_id: Servo(position=2048) for servo_id in ids})
        self.registers: dict[int, Registers] = {}
        self.alarms = dict.fromkeys(self.servos, 0)
        """Error bits that each servo adds to its replies."""
        self.unread = b""
        for servo_id in self.servos:
            self.power_on(servo_id)

    def power_on(self, servo_id: int) -> None:
        self.servos[servo_id].powered = False
        table = self.registers[servo_id] = Registers(256)
        for (address, size), value in self.FACTORY.items():
            table.put(address, size, value)

    @abc.abstractmethod
    def _open(self, packet: bytes) -> bytes | None:
        """The instruction and its parameters, or None if the check fails."""

    @abc.abstractmethod
    def _reply(self, servo_id: int, error: int, data: bytes) -> bytes: ...

    @abc.abstractmethod
    def _ping(self, servo_id: int) -> bytes: ...

    @abc.abstractmethod
    def _sense(self, servo_id: int) -> None:
        """Bring the registers that describe the servo up to date."""

    @abc.abstractmethod
    def _store(self, servo_id: int, address: int, data: bytes) -> int:
        """Write registers and act on them. Gives the error."""

    def _heard(self, now_s: float) -> None:
        """Called after each packet."""

    def _answer(self, data: bytes, now_s: float) -> bytes:
        self.unread += data
        replies = b""
        while packet := self._next_packet():
            for servo_id, error, values in self._obey(*packet):
                replies += self._reply(servo_id, error | self.alarms[servo_id], values)
            self._heard(now_s)
        return replies

    def _next_packet(self) -> tuple[int, int, bytes] | None:
        id_at = len(self.HEADER)
        body_at = id_at + 1 + self.FIELD_SIZE
        while len(self.unread) >= body_at:
            end = body_at + int.from_bytes(self.unread[id_at + 1 : body_at], "little")
            if self.unread.startswith(self.HEADER) and self.unread[id_at] != 0xFF and end <= self._LONGEST_PACKET:
                if len(self.unread) < end:
                    return None
                if body := self._open(self.unread[:end]):
                    target, self.unread = self.unread[id_at], self.unread[end:]
                    return target, body[0], body[1:]
            self.unread = self.unread[1:]
        return None

    def _obey(self, target: int, instruction: int, parameters: bytes) -> Iterator[tuple[int, int, bytes]]:
        size = self.FIELD_SIZE
        address, count = (int.from_bytes(parameters[at : at + size], "little") for at in (0, size))
        listed = parameters[2 * size :]
        if instruction == _SYNC_READ:
            yield from ((each, 0, self._read(each, address, count)) for each in listed if each in self.servos)
        elif instruction == _SYNC_WRITE:
            for at in range(0, len(listed), 1 + count):
                if listed[at] in self.servos:
                    self._store(listed[at], address, listed[at + 1 : at + 1 + count])
        elif instruction == _WRITE and target == BROADCAST:
            for each in self.servos:
                self._store(each, address, parameters[size:])
        elif instruction == _PING:
            yield from ((each, 0, self._ping(each)) for each in self.servos if target in (each, BROADCAST))
        elif instruction == _READ and target in self.servos:
            yield target, 0, self._read(target, address, count)
        elif instruction == _WRITE and target in self.servos:
            yield target, self._store(target, address, parameters[size:]), b""

    def _read(self, servo_id: int, address: int, count: int) -> bytes:
        self._sense(servo_id)
        return bytes(self.registers[servo_id][address : address + min(count, 250)])
