"""g.tec g.MOBIlab+: eight little-endian int16 a frame at 256 Hz, with no header, counter or checksum."""

from typing import ClassVar, Literal

import numpy as np

from firmware_bridge.amplifiers.common import slips
from firmware_bridge.amplifiers.common.driver import LinkedAmplifier, Parser
from firmware_bridge.amplifiers.common.handshake import Handshake
from firmware_bridge.amplifiers.common.settings import HandshakeSettings
from firmware_bridge.arrays import Floats
from firmware_bridge.links import Link

RATE_HZ = 256.0
CHANNEL_COUNT, FRAME_BYTES, RAIL_COUNTS = slips.CHANNEL_COUNT, slips.FRAME_BYTES, slips.RAIL_COUNTS
UV_PER_COUNT = 500 * 10 / 262144
USUAL_CHANNELS = ("CP3", "CP4", "P3", "C3", "Pz", "C4", "P4", "Cz")

START, STOP = b"\x61", b"\x62"
IDENTIFY, IDENTITY = b"\x78\x7a\x76", b"\x2b"
SELECT_ALL, SELECTED = b"\x43\xff\x00\xff", b"\x43"

_SENSITIVITIES_UV = {"eeg": (500,) * CHANNEL_COUNT, "multi-purpose": (500, 500, 2e3, 2e3, 5e3, 5e3, 5e6, 5e6)}


class Settings(HandshakeSettings, frozen=True, kw_only=True):
    input_count: ClassVar[int] = CHANNEL_COUNT

    variant: Literal["eeg", "multi-purpose"] = "eeg"

    def build(self) -> "Mobilab":
        return Mobilab(self, uv_per_count=np.array(_SENSITIVITIES_UV[self.variant]) / 500 * UV_PER_COUNT)


class Mobilab(LinkedAmplifier):
    name = "g.MOBIlab+"
    stop_command = STOP
    exchanges: ClassVar[tuple[tuple[bytes, bytes], ...]] = ((IDENTIFY, IDENTITY), (SELECT_ALL, SELECTED))

    def __init__(self, settings: HandshakeSettings, *, uv_per_count: Floats) -> None:
        super().__init__(settings.channels, rate_hz=RATE_HZ, rail_uv=RAIL_COUNTS * uv_per_count)
        self._settings, self._uv_per_count = settings, uv_per_count

    def _open(self) -> Link:
        return self._settings.open(baud=57600)

    def _start(self, link: Link) -> Parser:
        # Each step ends in silence: one stray byte before the first frame would corrupt every sample.
        handshake = Handshake(link, self._settings, device=self.name)
        handshake.tell(STOP)
        for command, reply in self.exchanges:
            handshake.ask_and_drain(command, until=reply)
        link.write(START)
        return slips.UnframedParser(self._uv_per_count)
