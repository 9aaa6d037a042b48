"""An emulated Unicorn Hybrid Black, with a full battery and its motion sensors at zero."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_bridge.amplifiers import unicorn
from firmware_bridge.arrays import Floats
from firmware_bridge.emulators.common.amplifier import StreamingEmulator, int24_bytes, to_counts

_FULL_BATTERY = b"\x0f"


class Emulator(StreamingEmulator):
    rate_hz = unicorn.RATE_HZ
    usual_channels = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    command_lengths: ClassVar[Mapping[bytes, int]] = {
        unicorn.START[:1]: len(unicorn.START),
        unicorn.STOP[:1]: len(unicorn.STOP),
    }

    def _obey(self, command: bytes, now_s: float) -> bytes:
        if command == unicorn.START:
            self._start(now_s)
        elif command == unicorn.STOP:
            self._stop()
        return unicorn.ACKNOWLEDGED if command in (unicorn.START, unicorn.STOP) else b""

    def _encode(self, samples_uv: Floats, first: int, lost: list[bool]) -> bytes:
        return b"".join(
            unicorn.HEADER
            + _FULL_BATTERY
            + int24_bytes(row)
            + bytes(12)
            + (first + n + 1).to_bytes(4, "little")
            + unicorn.FOOTER
            for n, row in enumerate(to_counts(samples_uv, unicorn.UV_PER_COUNT, bits=24))
            if not lost[n]
        )
