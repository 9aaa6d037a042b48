"""An actuator as a control mode over a body."""

import logging
from collections.abc import Mapping
from typing import Any

from edge.control.held_intent import HeldIntent
from edge.control.mode import Mode, build_mode
from edge.control.modes.direct import Direct
from firmware_bridge.actuators import Body, actuator_settings
from firmware_bridge.errors import DeviceError, MudriveError

_log = logging.getLogger(__name__)


class Actuator:
    """Used by one thread at a time. Any method but `close` may block or raise DeviceError.

    Times are seconds on the caller's monotonic clock; an actuator has no clock or thread of its own.
    """

    def __init__(self, body: Body, control: Mapping[str, Any] | None) -> None:
        self._body, self._mode = body, _mode_for(body, control)
        self.commands: frozenset[str] | None = self._mode.commands
        """The classes that it acts on, or None for any."""
        self._named_mode = {"mode": control["mode"].strip().lower()} if control else {}
        self._held = HeldIntent()
        self._connected = self._engaged = self._safe = False

    def connect(self) -> None:
        """Take the device, without moving it. Works again after `close`."""
        try:
            self._body.connect()
        except BaseException:
            self._body.disconnect()
            raise
        self._connected, self._safe = True, False  # a killed daemon may have left it moving

    def carry_out(self, command: str, now_s: float) -> None:
        """Begin the action for a decoded class. Called only while armed."""
        self._engage()
        action = self._mode.action_for(command, now_s)
        self._body.begin(action, command, now_s, repeated=action is not None and self._held.goes_on(command, now_s))

    def advance(self, now_s: float, confidence: Mapping[str, float]) -> None:
        """Continue what was begun. Called at every step while armed, and never otherwise.

        `confidence` is each class's probability; empty without a valid window. The call is also the device's heartbeat.
        """
        self._engage()
        self._body.advance(now_s, self._mode.speeds(now_s, confidence), confidence)

    def make_safe(self) -> None:
        """End all motion at once, take up the `safe_state`, and forget what was begun."""
        self._engaged = False
        self._mode.interrupt()
        # Only once: each new hold lets a loaded joint sag a little further.
        if self._connected and not self._safe:
            self._body.make_safe()
            self._safe = True

    def state(self) -> dict[str, Any]:
        """The last known outputs as JSON values, without asking the device."""
        return self._body.state() | self._named_mode | self._mode.state()

    def close(self) -> None:
        """Make safe and free the device. Never raises, and does nothing when not connected."""
        try:
            self.make_safe()
        except DeviceError as error:
            _log.warning("the actuator may not be in its safe state: %s", error)
        finally:
            self._connected = False
            self._body.disconnect()

    def _engage(self) -> None:
        if not self._connected:
            raise DeviceError("the actuator is not connected; check its power and cable")
        if not self._engaged:
            self._safe = False
            self._body.engage()
            self._engaged = True


def build_actuator(configuration: Mapping[str, Any]) -> Actuator:
    """The actuator that a whole daemon configuration describes, not yet connected."""
    settings, control = actuator_settings(configuration["actuator"]), configuration.get("control")
    if not isinstance(control, Mapping | None):
        raise MudriveError('`control` must be a table; write [control] and under it a line such as mode = "direct"')
    return Actuator(settings.build(has_mode=control is not None), control)


def _mode_for(body: Body, control: Mapping[str, Any] | None) -> Mode:
    if control is not None:
        return build_mode(control, body.axes)
    if body.own_actions is None:
        raise MudriveError("nothing says what each command moves; add a [control] table (see docs/actuators.md)")
    return Direct(body.own_actions) if body.own_actions else Mode()
