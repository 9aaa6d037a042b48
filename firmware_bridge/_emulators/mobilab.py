"""An emulated g.MOBIlab+."""

from typing import ClassVar

import numpy as np

from firmware_bridge._amplifiers import mobilab
from firmware_bridge._emulators import SampleSource


class Emulator:
    rate_hz: ClassVar[float] = mobilab.RATE_HZ
    usual_channels: ClassVar[tuple[str, ...]] = mobilab.USUAL_CHANNELS
    high_pass_hz: ClassVar[float | None] = 0.5

    def __init__(self, source: SampleSource) -> None:
        self._source = source
        self._unread = b""
        self._selected = False
        self._started_s: float | None = None
        self._frames_sent = 0

    @property
    def streaming(self) -> bool:
        return self._started_s is not None

    def receive(self, data: bytes, now_s: float) -> bytes:
        self._unread += data
        reply = b""
        while self._unread:
            length = len(mobilab.SELECT_ALL) if self._unread[0] == mobilab.SELECT_ALL[0] else 1
            if len(self._unread) < length:
                break
            command, self._unread = self._unread[:length], self._unread[length:]
            reply += self._obey(command, now_s)
        return reply

    def emit(self, now_s: float) -> bytes:
        if self._started_s is None:
            return b""
        due = int((now_s - self._started_s) * self.rate_hz) - self._frames_sent
        if due <= 0:
            return b""
        self._frames_sent += due
        samples_uv = self._source(due)
        counts = np.zeros((len(samples_uv), mobilab.CHANNEL_COUNT))
        # The wire has no way to say "missing", so a gap goes out as a railed channel.
        counts[:, : samples_uv.shape[1]] = np.nan_to_num(samples_uv / mobilab.UV_PER_COUNT, nan=32767)
        return np.clip(np.rint(counts), -32768, 32767).astype("<i2").tobytes()

    def _obey(self, command: bytes, now_s: float) -> bytes:
        if command == mobilab.IDENTIFY[-1:]:
            return mobilab.IDENTITY
        if command == mobilab.SELECT_ALL:
            self._selected = True
            return mobilab.SELECTED
        if command == mobilab.START and self._selected:
            self._started_s, self._frames_sent = now_s, 0
        elif command == mobilab.STOP:
            self._started_s = None
        return b""
