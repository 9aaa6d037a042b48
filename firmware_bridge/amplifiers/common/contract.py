"""What every amplifier driver offers."""

from collections.abc import Mapping
from typing import Any, Protocol, runtime_checkable

from firmware_bridge.arrays import Floats
from firmware_bridge.kinds import settings_for_kind


class Amplifier(Protocol):
    """Used by one thread at a time. After a DeviceError, `close` and `connect` again."""

    channels: tuple[str, ...]
    rate_hz: float
    rail_uv: tuple[float, ...]
    """Per channel, the magnitude from which a sample counts as railed."""

    def connect(self) -> None:
        """Open the link and start the stream. May take seconds."""

    def read(self, timeout_s: float) -> Floats:
        """New microvolts, (samples, channels), perhaps none. A sample known to be lost is a row of NaN."""

    def close(self) -> None:
        """Stop the stream and free the link. Never raises, and does nothing when not connected."""


@runtime_checkable
class MeasuresImpedance(Protocol):
    def measure_impedance(self) -> dict[str, float | None]:
        """Kilohms at each electrode, or None with no reading. Ends the stream, takes seconds, and leaves it closed."""


class AmplifierSettings(Protocol):
    def build(self) -> Amplifier:
        """The driver, not yet connected."""


def amplifier_settings(table: Mapping[str, Any]) -> AmplifierSettings:
    settings: AmplifierSettings = settings_for_kind("firmware_bridge.amplifiers", table, section="amplifier")
    return settings
