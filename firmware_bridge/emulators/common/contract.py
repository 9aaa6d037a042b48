"""What every emulator offers. An amplifier's is an `EmulatedAmplifier`; any other is a `Device` with no arguments."""

from collections.abc import Callable, Mapping
from typing import ClassVar, Protocol, TypeAlias

from firmware_bridge.arrays import Floats

SampleSource: TypeAlias = Callable[[int], Floats]
"""Gives the next so many microvolt samples, (samples, channels); fewer once it has run out."""


class Device(Protocol):
    """A device with no I/O and no clock of its own."""

    def receive(self, data: bytes, now_s: float) -> bytes:
        """Take bytes from the host and return the reply."""

    def emit(self, now_s: float) -> bytes:
        """The bytes that it sends unasked up to `now_s`."""


class EmulatedAmplifier(Device, Protocol):
    rate_hz: ClassVar[float]
    usual_channels: ClassVar[tuple[str, ...]]
    high_pass_hz: ClassVar[float | None]
    """The analogue high-pass that the source should have passed, or None if DC-coupled."""
    settings: ClassVar[Mapping[str, float]]
    """What a driver's configuration needs besides `kind`, `port` and `channels`."""

    def __init__(self, source: SampleSource) -> None: ...
