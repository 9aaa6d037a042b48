"""What every amplifier on a link shares: the connection's life, and loss that a wrapped counter hides."""

import contextlib
from abc import ABC, abstractmethod
from typing import ClassVar, Protocol

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import DeviceError
from firmware_bridge.links import Link

# Silence is measured in whole read timeouts and so falls short: this share of a wrap counts as one.
_LEAST_WRAP_SHARE = 0.75
_LONGEST_COUNTED_SILENCE_S = 60.0


class Parser(Protocol):
    """Decodes one stream from its start. No I/O and no clock."""

    def feed(self, data: bytes) -> Floats:
        """The microvolts that these bytes complete, (samples, inputs). Empty `data` means that the link was quiet."""


class LinkedAmplifier(ABC):
    name: ClassVar[str]
    stop_command: ClassVar[bytes]
    wrap_samples: int | None = None
    """The number of lost samples that brings the packet counter round to where it was."""

    def __init__(self, channels: tuple[str, ...], *, rate_hz: float, rail_uv: float | Floats) -> None:
        self.channels, self.rate_hz = channels, rate_hz
        self.rail_uv: tuple[float, ...] = tuple(np.resize(rail_uv, len(channels)).tolist())
        self._link: Link | None = None
        self._parser: Parser | None = None
        self._silent_s: float | None = None  # None until the first sample

    @abstractmethod
    def _open(self) -> Link: ...

    @abstractmethod
    def _start(self, link: Link) -> Parser:
        """Start the stream, whatever state the device was left in."""

    def connect(self) -> None:
        self.close()
        self._link, self._silent_s = self._open(), None
        try:
            self._parser = self._start(self._link)
        except BaseException:
            self.close()
            raise

    def read(self, timeout_s: float) -> Floats:
        if self._link is None or self._parser is None:
            raise DeviceError(f"the {self.name} is not connected")
        data = self._link.read(timeout_s)
        samples_uv = self._parser.feed(data)[:, : len(self.channels)]
        if len(samples_uv):
            if self._silent_s and self.wrap_samples:
                samples_uv = self._after_hidden_wraps(samples_uv, self._silent_s, self.wrap_samples)
            self._silent_s = 0.0
        elif not data and self._silent_s is not None:
            # Unlike a clock, timeouts cannot mistake a stall of this process for the device's silence.
            self._silent_s = min(self._silent_s + timeout_s, _LONGEST_COUNTED_SILENCE_S)
        return samples_uv

    def close(self) -> None:
        if self._link is not None:
            if self.stop_command:
                with contextlib.suppress(DeviceError):
                    self._link.write(self.stop_command)
            self._link.close()
            self._link = self._parser = None

    def _after_hidden_wraps(self, samples_uv: Floats, silent_s: float, wrap_samples: int) -> Floats:
        unexplained = silent_s * self.rate_hz - len(samples_uv)
        wraps = max(0, int(unexplained / wrap_samples + 1 - _LEAST_WRAP_SHARE))
        return np.vstack([np.full((wraps * wrap_samples, samples_uv.shape[1]), np.nan), samples_uv])
