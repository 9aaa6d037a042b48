"""The wearer's panel on GPIO pins: a status LED, an arm button and a normally-closed emergency stop."""

import threading
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import msgspec

from firmware_bridge.actuators import opening_pins

_Pin = Annotated[int, msgspec.Meta(ge=0, le=27)]


class PanelSettings(msgspec.Struct, frozen=True, kw_only=True):
    """BCM numbers. Both switches go between their pin and ground."""

    led_pin: _Pin | None = None
    arm_pin: _Pin | None = None
    stop_pin: _Pin | None = None

    def __post_init__(self) -> None:
        pins = [pin for pin in msgspec.structs.astuple(self) if pin is not None]
        if len(set(pins)) < len(pins):
            raise ValueError("the LED and each button need a pin of their own")


class Buttons(NamedTuple):
    arm: bool
    stop: bool
    """The stop circuit is open: the button is pressed or its wire is broken."""


class Panel:
    def __init__(self, settings: PanelSettings) -> None:
        self._settings = settings
        self._led: Any = None
        self._arm: Any = None
        self._stop: Any = None
        self._lit = False
        # Set on an edge, so that a press between two reads is not lost.
        self._arm_touched, self._stop_opened = threading.Event(), threading.Event()

    def connect(self, on_stop: Callable[[], None]) -> None:
        """`on_stop` is called from another thread as soon as the stop circuit opens."""
        import gpiozero

        def stop_opened() -> None:
            self._stop_opened.set()
            on_stop()

        settings = self._settings
        with opening_pins():
            if settings.led_pin is not None:
                self._led = gpiozero.OutputDevice(settings.led_pin)
            if settings.arm_pin is not None:
                self._arm = gpiozero.DigitalInputDevice(settings.arm_pin, pull_up=True, bounce_time=0.02)
                self._arm.when_activated = lambda: self._arm_touched.set()
            if settings.stop_pin is not None:
                self._stop = gpiozero.DigitalInputDevice(settings.stop_pin, pull_up=True)
                self._stop.when_deactivated = stop_opened

    def read(self) -> Buttons:
        return Buttons(
            arm=self._arm is not None and (_take(self._arm_touched) or self._arm.is_active),
            stop=self._stop is not None and (_take(self._stop_opened) or not self._stop.is_active),
        )

    def light(self, lit: bool) -> None:
        if self._led is not None and lit != self._lit:
            self._led.value = self._lit = lit

    def close(self) -> None:
        self.light(False)
        for device in (self._led, self._arm, self._stop):
            if device is not None:
                device.close()
        self._led = self._arm = self._stop = None


def _take(edge: threading.Event) -> bool:
    if not edge.is_set():
        return False
    edge.clear()
    return True
