"""OpenBCI Cyton: eight big-endian int24 in a 33-byte packet, at 250 Hz."""

import re
from typing import ClassVar, Literal

from firmware_bridge.amplifiers.common.driver import LinkedAmplifier, Parser
from firmware_bridge.amplifiers.common.handshake import Handshake
from firmware_bridge.amplifiers.common.packets import INT24_LIMIT, INT24_RAIL, Framing, PacketParser, int24_fields
from firmware_bridge.amplifiers.common.settings import HandshakeSettings
from firmware_bridge.errors import DeviceError
from firmware_bridge.links import Link

RATE_HZ = 250.0
CHANNEL_COUNT = 8
FRAMING = Framing(size=33, shape=re.compile(rb"\xa0.{31}[\xc0-\xc6]", re.DOTALL), counter=slice(1, 2))
GAINS = (1, 2, 4, 6, 8, 12, 24)
DEFAULT_GAIN = GAINS[-1]
INPUT_LETTERS = "12345678QWERTYUI"

START, STOP, RESET, DEFAULTS, WITHOUT_DAISY, WITH_DAISY = b"b", b"s", b"v", b"d", b"c", b"C"
END_OF_REPLY = b"$$$"


class Settings(HandshakeSettings, frozen=True, kw_only=True):
    input_count: ClassVar[int] = CHANNEL_COUNT

    gain: Literal[1, 2, 4, 6, 8, 12, 24] = 24

    def build(self) -> "Cyton":
        return Cyton(self, rate_hz=RATE_HZ)


def uv_per_count(gain: int) -> float:
    return 4.5e6 / gain / INT24_LIMIT


def parser(gain: int = DEFAULT_GAIN) -> PacketParser:
    scale = uv_per_count(gain)
    return PacketParser(FRAMING, lambda data: scale * int24_fields(data, size=33, offset=2, count=CHANNEL_COUNT))


class Cyton(LinkedAmplifier):
    name = "Cyton"
    stop_command = STOP
    wrap_samples = FRAMING.counter_period

    def __init__(self, settings: Settings, *, rate_hz: float) -> None:
        super().__init__(settings.channels, rate_hz=rate_hz, rail_uv=INT24_RAIL * uv_per_count(settings.gain))
        self._settings = settings

    def _open(self) -> Link:
        return self._settings.open(baud=115200)

    def _start(self, link: Link) -> Parser:
        handshake = Handshake(link, self._settings, device=self.name)
        handshake.tell(STOP)
        self._ask(handshake, RESET)
        self._choose_boards(handshake)
        self._ask(handshake, DEFAULTS)
        if self._settings.gain != DEFAULT_GAIN:
            for letter in INPUT_LETTERS[: len(self.channels)]:
                # Powered, this gain, then the defaults: normal input, in the bias, on SRB2, off SRB1.
                self._ask(handshake, f"x{letter}0{GAINS.index(self._settings.gain)}0110X".encode())
        link.write(START)
        return parser(self._settings.gain)

    def _choose_boards(self, handshake: Handshake) -> None:
        # A reset enables any Daisy that is fitted, whose packets would alternate with the board's.
        handshake.tell(WITHOUT_DAISY)

    def _ask(self, handshake: Handshake, command: bytes) -> bytes:
        reply = handshake.ask(command, until=END_OF_REPLY)
        if b"Failure" in reply:
            text = ascii(reply.removesuffix(END_OF_REPLY)[:100].decode("latin-1"))
            raise DeviceError(
                f"the dongle on {self._settings.port} answered {text}; "
                "set the board's switch to PC, and check its battery and radio channel"
            )
        return reply
