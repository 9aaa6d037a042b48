"""g.tec g.MOBIlab+: eight little-endian int16 a frame at 256 Hz, with no header, counter or checksum."""

import contextlib
from typing import Annotated

import msgspec
import numpy as np

from firmware_bridge._arrays import Floats
from firmware_bridge._errors import DeviceError
from firmware_bridge._links import Link, open_link

RATE_HZ = 256.0
CHANNEL_COUNT = 8
FRAME_BYTES = 2 * CHANNEL_COUNT
UV_PER_COUNT = 500 * 10 / 262144
RAIL_COUNTS = 32000
USUAL_CHANNELS = ("CP3", "CP4", "P3", "C3", "Pz", "C4", "P4", "Cz")

START, STOP = b"\x61", b"\x62"
IDENTIFY, IDENTITY = b"\x78\x7a\x76", b"\x2b"
SELECT_ALL, SELECTED = b"\x43\xff\x00\xff", b"\x43"

_REPLY_TIMEOUT_S = 2.0
_MOST_READS_TO_DRAIN = 2000


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    port: str
    channels: Annotated[tuple[str, ...], msgspec.Meta(min_length=1, max_length=CHANNEL_COUNT)]
    rfcomm_channel: Annotated[int, msgspec.Meta(ge=1, le=30)] = 1
    quiet_s: Annotated[float, msgspec.Meta(gt=0, le=5)] = 0.5

    def build(self) -> "Mobilab":
        return Mobilab(self)


class Mobilab:
    def __init__(self, settings: Settings) -> None:
        self.channels = settings.channels
        self.rate_hz = RATE_HZ
        self.rail_uv = (RAIL_COUNTS * UV_PER_COUNT,) * len(self.channels)
        self._settings = settings
        self._link: Link | None = None
        self._partial_frame = b""

    def connect(self) -> None:
        self._link = link = open_link(self._settings.port, baud=57600, rfcomm_channel=self._settings.rfcomm_channel)
        self._partial_frame = b""
        try:
            link.write(STOP)
            self._drain(link)
            self._ask(link, IDENTIFY, expect=IDENTITY)
            self._ask(link, SELECT_ALL, expect=SELECTED)
            link.write(START)
        except DeviceError:
            self.close()
            raise

    def read(self, timeout_s: float) -> Floats:
        if self._link is None:
            raise DeviceError("the g.MOBIlab+ is not connected")
        data = self._partial_frame + self._link.read(timeout_s)
        whole_bytes = len(data) - len(data) % FRAME_BYTES
        self._partial_frame = data[whole_bytes:]
        counts = np.frombuffer(data[:whole_bytes], "<i2").reshape(-1, CHANNEL_COUNT)
        return counts[:, : len(self.channels)].astype(np.float64) * UV_PER_COUNT

    def close(self) -> None:
        if self._link is not None:
            with contextlib.suppress(DeviceError):
                self._link.write(STOP)
            self._link.close()
            self._link = None

    def _ask(self, link: Link, command: bytes, *, expect: bytes) -> None:
        link.write(command)
        reply = link.read(_REPLY_TIMEOUT_S)
        if not reply:
            raise DeviceError(f"no g.MOBIlab+ answers on {self._settings.port}; switch it on, or correct `port`")
        reply += self._drain(link)
        if expect not in reply:
            raise DeviceError(
                f"the device on {self._settings.port} answered {reply[:8].hex(' ')} where a g.MOBIlab+ "
                f"answers {expect.hex()}; correct `port` or `kind`"
            )

    def _drain(self, link: Link) -> bytes:
        """Read until silence: one stray byte before the first frame would corrupt every sample."""
        drained = b""
        for _ in range(_MOST_READS_TO_DRAIN):
            if not (data := link.read(self._settings.quiet_s)):
                return drained
            drained += data
        raise DeviceError(f"the device on {self._settings.port} does not stop sending; correct `port` or `kind`")
