"""An emulated Unicorn Hybrid Black, with a full battery and its motion sensors at zero."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_bridge._amplifiers.unicorn import ACKNOWLEDGED, FOOTER, HEADER, RATE_HZ, START, STOP, UV_PER_COUNT
from firmware_bridge._arrays import Floats
from firmware_bridge._emulators._amplifier import StreamingEmulator, int24_bytes, to_counts

_FULL_BATTERY = b"\x0f"


class Emulator(StreamingEmulator):
    rate_hz = RATE_HZ
    usual_channels = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
    command_lengths: ClassVar[Mapping[bytes, int]] = {START[:1]: len(START), STOP[:1]: len(STOP)}

    def _obey(self, command: bytes, now_s: float) -> bytes:
        if command == START:
            self._start(now_s)
        elif command == STOP:
            self._stop()
        return ACKNOWLEDGED if command in (START, STOP) else b""

    def _encode(self, samples_uv: Floats, first: int, lost: list[bool]) -> bytes:
        return b"".join(
            HEADER + _FULL_BATTERY + int24_bytes(row) + bytes(12) + (first + n + 1).to_bytes(4, "little") + FOOTER
            for n, row in enumerate(to_counts(samples_uv, UV_PER_COUNT, bits=24))
            if not lost[n]
        )
