"""An emulated g.MOBIlab+, of the 8-channel EEG variant."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_bridge.amplifiers import mobilab
from firmware_bridge.arrays import Floats
from firmware_bridge.emulators.common.amplifier import StreamingEmulator, to_counts


class Emulator(StreamingEmulator):
    rate_hz: ClassVar[float] = mobilab.RATE_HZ
    usual_channels: ClassVar[tuple[str, ...]] = mobilab.USUAL_CHANNELS
    high_pass_hz: ClassVar[float | None] = 0.5
    command_lengths: ClassVar[Mapping[bytes, int]] = {mobilab.SELECT_ALL[:1]: len(mobilab.SELECT_ALL)}
    select_all: ClassVar[bytes] = mobilab.SELECT_ALL
    replies: ClassVar[Mapping[bytes, bytes]] = {
        mobilab.IDENTIFY[-1:]: mobilab.IDENTITY,
        mobilab.SELECT_ALL: mobilab.SELECTED,
    }
    _selected = False

    def _obey(self, command: bytes, now_s: float) -> bytes:
        self._selected |= command == self.select_all
        if command == mobilab.START and self._selected:
            self._start(now_s)
        elif command == mobilab.STOP:
            self._stop()
        return self.replies.get(command, b"")

    def _encode(self, samples_uv: Floats, first: int, lost: list[bool]) -> bytes:
        # With no counter, a missing frame would pass unseen, so lost samples go out railed instead.
        return to_counts(samples_uv, mobilab.UV_PER_COUNT, bits=16).astype("<i2").tobytes()
