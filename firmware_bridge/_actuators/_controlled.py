"""An actuator as a control mode over a body."""

import logging
from collections.abc import Mapping
from typing import Any, Literal, Protocol, TypeAlias

from firmware_bridge._control import Action, Axes, Mode, build_mode
from firmware_bridge._errors import DeviceError, MudriveError

_log = logging.getLogger(__name__)

SafeState: TypeAlias = Literal["hold", "release"]


class Body(Protocol):
    """Joints or outputs, which keep to their limits whatever a mode asks."""

    @property
    def axes(self) -> Axes: ...

    def connect(self) -> None: ...

    def engage(self) -> None:
        """Get ready to move, from wherever the device now is."""

    def begin(self, action: Action, command: str, now_s: float) -> None: ...

    def advance(self, now_s: float, speeds: Mapping[str, float], confidence: Mapping[str, float]) -> None: ...

    def make_safe(self) -> None: ...

    def state(self) -> dict[str, Any]: ...

    def disconnect(self) -> None:
        """Free the device, even after a `connect` that failed."""


class Controlled:
    def __init__(self, body: Body, control: Mapping[str, Any] | None, *, default: Mode | None = None) -> None:
        mode = default if control is None else build_mode(control, body.axes)
        if mode is None:
            raise MudriveError("nothing says what each command moves; add a [control] table (see docs/actuators.md)")
        self.commands: frozenset[str] | None = mode.commands
        self._body, self._mode = body, mode
        self._named_mode = {"mode": control["mode"].strip().lower()} if control else {}
        self._connected = self._engaged = self._safe = False

    def connect(self) -> None:
        try:
            self._body.connect()
        except BaseException:
            self._body.disconnect()
            raise
        self._connected, self._safe = True, False  # a killed daemon may have left it moving

    def carry_out(self, command: str, now_s: float) -> None:
        self._engage()
        if action := self._mode.action_for(command, now_s):
            self._body.begin(action, command, now_s)

    def advance(self, now_s: float, confidence: Mapping[str, float]) -> None:
        self._engage()
        self._body.advance(now_s, self._mode.speeds(now_s, confidence), confidence)

    def make_safe(self) -> None:
        self._engaged = False
        self._mode.interrupt()
        # Only once: each new hold lets a loaded joint sag a little further.
        if self._connected and not self._safe:
            self._body.make_safe()
            self._safe = True

    def state(self) -> dict[str, Any]:
        return self._body.state() | self._named_mode | self._mode.state()

    def close(self) -> None:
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
