"""An emulated ModularEEG. A real one's scale depends on its trimmers."""

import struct
from collections.abc import Mapping
from typing import ClassVar

from firmware_bridge.amplifiers import modulareeg
from firmware_bridge.arrays import Floats
from firmware_bridge.emulators.common.amplifier import StreamingEmulator, to_counts

_UV_PER_COUNT = 0.5
_SWITCHES = 0x0F


class Emulator(StreamingEmulator):
    rate_hz = modulareeg.RATE_HZ
    usual_channels = ("C3", "C4", "Cz", "CP3", "CP4", "Pz")
    high_pass_hz = 0.5
    settings: ClassVar[Mapping[str, float]] = {"uv_per_count": _UV_PER_COUNT}

    def emit(self, now_s: float) -> bytes:
        if not self.streaming:  # it sends from the moment that it has power
            self._start(now_s)
        return super().emit(now_s)

    def _obey(self, command: bytes, now_s: float) -> bytes:
        return b""

    def _encode(self, samples_uv: Floats, first: int, lost: list[bool]) -> bytes:
        counts = to_counts(samples_uv, _UV_PER_COUNT, bits=10) + modulareeg.ZERO_COUNTS
        return b"".join(
            modulareeg.HEADER + struct.pack(">B6HB", (first + n) % 256, *row, _SWITCHES)
            for n, row in enumerate(counts.tolist())
            if not lost[n]
        )
