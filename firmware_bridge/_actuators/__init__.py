"""Things that move. Each kind is a module with a `Settings` that follows `ActuatorSettings`."""

from collections.abc import Mapping
from typing import Any, Protocol

from firmware_bridge._errors import MudriveError
from firmware_bridge._kinds import settings_for_kind


class Actuator(Protocol):
    """Used by one thread at a time. Any method but `close` may block or raise DeviceError.

    Times are seconds on the caller's monotonic clock; an actuator has no clock or thread of its own.
    """

    commands: frozenset[str] | None
    """The classes that it acts on, or None for any."""

    def connect(self) -> None:
        """Take the device, without moving it. Works again after `close`."""

    def carry_out(self, command: str, now_s: float) -> None:
        """Begin the action for a decoded class. Called only while armed."""

    def advance(self, now_s: float, confidence: Mapping[str, float]) -> None:
        """Continue what was begun. Called at every step while armed, and never otherwise.

        `confidence` is each class's probability; empty without a valid window. The call is also the device's heartbeat.
        """

    def make_safe(self) -> None:
        """End all motion at once, take up the `safe_state`, and forget what was begun."""

    def state(self) -> dict[str, Any]:
        """The last known outputs as JSON values, without asking the device."""

    def close(self) -> None:
        """Make safe and free the device. Never raises, and does nothing when not connected."""


class ActuatorSettings(Protocol):
    def build(self, control: Mapping[str, Any] | None) -> Actuator:
        """The driver under the mode that the [control] table describes, not yet connected."""


def build_actuator(configuration: Mapping[str, Any]) -> Actuator:
    """The actuator that a whole daemon configuration describes, not yet connected."""
    settings: ActuatorSettings = settings_for_kind(__name__, configuration["actuator"], section="actuator")
    control = configuration.get("control")
    if not isinstance(control, Mapping | None):
        raise MudriveError('`control` must be a table; write [control] and under it a line such as mode = "direct"')
    return settings.build(control)
