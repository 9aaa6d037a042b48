"""The frames of the Arduino bridge. firmware_bridge/mudrive_bridge/mudrive_bridge.ino is the other end."""

import binascii
import enum
import struct

VERSION = 1
BAUD = 115_200
CHANNEL_COUNT = 8

CONFIGURATION = struct.Struct("<BHHH?")
"""Channel, shortest and longest pulse in us, speed in us a second, and whether a stop ends its pulses."""
TARGET = struct.Struct("<BH")
"""Channel and pulse in us."""
REPLY = struct.Struct(f"<BBB{CHANNEL_COUNT}H")
"""Sequence number, status, version, and each channel's pulse in us (0 for none)."""

END = b"\xc0"
_ESCAPE, _ESCAPED_END, _ESCAPED_ESCAPE = b"\xdb", b"\xdb\xdc", b"\xdb\xdd"
_LONGEST_MESSAGE = 2 + CHANNEL_COUNT * TARGET.size + 2


class Request(enum.IntEnum):
    HELLO = 1
    CONFIGURE = 2
    START = 3
    MOVE = 4
    STOP = 5


class Status(enum.IntEnum):
    OK = 0
    BAD_CRC = 1
    BAD_REQUEST = 2
    BEYOND_LIMITS = 3
    STOPPED = 4


def encode(message: bytes) -> bytes:
    checked = message + binascii.crc_hqx(message, 0xFFFF).to_bytes(2, "big")
    return END + checked.replace(_ESCAPE, _ESCAPED_ESCAPE).replace(END, _ESCAPED_END) + END


class Deframer:
    def __init__(self) -> None:
        self.unread = b""

    def push(self, data: bytes) -> list[tuple[bytes, bool]]:
        """Each message that is now complete, and whether its CRC holds."""
        *frames, rest = (self.unread + data).split(END)
        self.unread = rest[: 2 * _LONGEST_MESSAGE + 2]  # enough to stay too long once it is
        checked = (frame.replace(_ESCAPED_END, END).replace(_ESCAPED_ESCAPE, _ESCAPE) for frame in frames)
        return [
            (each[:-2], binascii.crc_hqx(each, 0xFFFF) == 0) for each in checked if 4 <= len(each) <= _LONGEST_MESSAGE
        ]
