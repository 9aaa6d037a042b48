"""What emulated amplifiers share: commands in, and a sample clock out."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.emulators.common.contract import SampleSource


class StreamingEmulator(ABC):
    rate_hz: ClassVar[float]
    usual_channels: ClassVar[tuple[str, ...]]
    """One name for each input."""
    high_pass_hz: ClassVar[float | None] = None
    settings: ClassVar[Mapping[str, float]] = {}
    command_lengths: ClassVar[Mapping[bytes, int]] = {}
    """By first byte, for commands longer than that."""

    def __init__(self, source: SampleSource) -> None:
        self._source = source
        self._unread = b""
        self._started_s: float | None = None
        self._samples_due = self._samples_sent = 0

    @property
    def streaming(self) -> bool:
        return self._started_s is not None

    def receive(self, data: bytes, now_s: float) -> bytes:
        self._unread += data
        reply = b""
        while len(self._unread) >= (length := self.command_lengths.get(self._unread[:1], 1)):
            command, self._unread = self._unread[:length], self._unread[length:]
            reply += self._obey(command, now_s)
        return reply

    def emit(self, now_s: float) -> bytes:
        if self._started_s is None:
            return b""
        due = int((now_s - self._started_s) * self.rate_hz) - self._samples_due
        if due <= 0:
            return b""
        self._samples_due += due
        measured_uv = self._source(due)
        samples_uv = np.zeros((len(measured_uv), len(self.usual_channels)))
        samples_uv[:, : measured_uv.shape[1]] = measured_uv
        first, self._samples_sent = self._samples_sent, self._samples_sent + len(samples_uv)
        lost = (np.isnan(measured_uv).sum(axis=1) == measured_uv.shape[1]).tolist()
        return self._encode(samples_uv, first, lost)

    @abstractmethod
    def _obey(self, command: bytes, now_s: float) -> bytes:
        """Carry out one command and return the reply."""

    @abstractmethod
    def _encode(self, samples_uv: Floats, first: int, lost: list[bool]) -> bytes:
        """The bytes for these samples, of which `first` came before. Packets of `lost` ones go missing."""

    def _start(self, now_s: float) -> None:
        self._started_s, self._samples_due, self._samples_sent = now_s, 0, 0

    def _stop(self) -> None:
        self._started_s = None


def to_counts(samples_uv: Floats, uv_per_count: float | Floats, *, bits: int) -> Ints:
    """What a signed converter reads. It has no way to say "missing", so NaN goes out as a railed input."""
    limit = 1 << bits - 1
    counts = np.nan_to_num(samples_uv / uv_per_count, nan=limit)
    return np.clip(np.rint(counts), -limit, limit - 1).astype(np.int64)


def int24_bytes(counts: Ints) -> bytes:
    return b"".join(count.to_bytes(3, "big", signed=True) for count in counts.tolist())
