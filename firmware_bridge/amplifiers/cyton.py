"""OpenBCI Cyton: eight big-endian int24 in a 33-byte packet, at 250 Hz."""

import contextlib
import re
from typing import ClassVar, Literal

import numpy as np

from firmware_bridge.amplifiers.common.driver import LinkedAmplifier, Parser
from firmware_bridge.amplifiers.common.handshake import Handshake
from firmware_bridge.amplifiers.common.packets import INT24_LIMIT, INT24_RAIL, Framing, PacketParser, int24_fields
from firmware_bridge.amplifiers.common.settings import HandshakeSettings
from firmware_bridge.arrays import Floats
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

TEST_HZ, TEST_CURRENT_NA, SERIES_KOHM = 31.25, 6.0, 2.2
_TEST_GAIN = 1
_SETTLING_S, _MEASURING_S = 0.5, 1.0
_READ_TIMEOUT_S = 2.0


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

    def measure_impedance(self) -> dict[str, float | None]:
        self.close()
        with contextlib.closing(self._open()) as link:
            handshake = self._reset(link)
            return {name: self._measure(link, handshake, index) for index, name in enumerate(self.channels)}

    def _measure(self, link: Link, handshake: Handshake, index: int) -> float | None:
        """One input at a time, set up as OpenBCI's GUI does: at gain 1, off SRB2, with the current on its N pin."""
        letter, settling = INPUT_LETTERS[index], round(_SETTLING_S * self.rate_hz)
        self._ask(handshake, f"x{letter}0{GAINS.index(_TEST_GAIN)}0100X".encode())
        self._ask(handshake, f"z{letter}01Z".encode())
        try:
            link.write(START)
            test_parser, samples_uv = self._parser_for(_TEST_GAIN), np.empty(0)
            for _ in range(FRAMING.size * round(RATE_HZ * 2 * (_SETTLING_S + _MEASURING_S))):  # even byte by byte
                if not (data := link.read(_READ_TIMEOUT_S)):
                    raise DeviceError(f"the {self.name} fell silent; check its battery and range")
                samples_uv = np.append(samples_uv, test_parser.feed(data)[:, index])
                if len(samples_uv) >= settling + _MEASURING_S * self.rate_hz:
                    break
        finally:
            handshake.tell(STOP)
            self._ask(handshake, f"z{letter}00Z".encode())
        self._ask(handshake, DEFAULTS)
        return _impedance_kohm(samples_uv[settling:], self.rate_hz)

    def _start(self, link: Link) -> Parser:
        handshake = self._reset(link)
        if self._settings.gain != DEFAULT_GAIN:
            for letter in INPUT_LETTERS[: len(self.channels)]:
                # Powered, this gain, then the defaults: normal input, in the bias, on SRB2, off SRB1.
                self._ask(handshake, f"x{letter}0{GAINS.index(self._settings.gain)}0110X".encode())
        link.write(START)
        return self._parser_for(self._settings.gain)

    def _reset(self, link: Link) -> Handshake:
        handshake = Handshake(link, self._settings, device=self.name)
        handshake.tell(STOP)
        self._ask(handshake, RESET)
        self._choose_boards(handshake)
        self._ask(handshake, DEFAULTS)
        return handshake

    def _parser_for(self, gain: int) -> Parser:
        return parser(gain)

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


def _impedance_kohm(samples_uv: Floats, rate_hz: float) -> float | None:
    """From the test current's own frequency, so that mains hum, drift and lost samples do not count."""
    usable = np.abs(samples_uv) < INT24_RAIL * uv_per_count(_TEST_GAIN)
    if usable.sum() < _MEASURING_S * rate_hz / 2:
        return None
    phases = 2 * np.pi * TEST_HZ / rate_hz * np.flatnonzero(usable)
    taper = np.hanning(len(samples_uv))[usable]
    basis = np.column_stack([np.sin(phases), np.cos(phases), np.ones(len(phases)), phases])
    amplitude_uv = np.hypot(*np.linalg.lstsq(basis * taper[:, None], samples_uv[usable] * taper)[0][:2])
    if rate_hz < RATE_HZ:  # with a Daisy each value is the mean of two
        amplitude_uv /= np.cos(np.pi * TEST_HZ / RATE_HZ)
    return round(max(0.0, float(amplitude_uv) / TEST_CURRENT_NA - SERIES_KOHM), 1)
