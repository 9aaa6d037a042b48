"""The wearer's panel on GPIO pins: a status LED, buttons, and a normally-closed emergency stop."""

import threading
from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import msgspec

from firmware_bridge.actuators import opening_pins

_Pin = Annotated[int, msgspec.Meta(ge=0, le=27)]


class PanelSettings(msgspec.Struct, frozen=True, kw_only=True):
    """BCM numbers. Each switch goes between its pin and ground."""

    led_pin: _Pin | None = None
    arm_pin: _Pin | None = None
    stop_pin: _Pin | None = None
    switch_pin: _Pin | None = None
    sensitivity_pin: _Pin | None = None
    power_pin: _Pin | None = None

    def __post_init__(self) -> None:
        pins = [pin for pin in msgspec.structs.astuple(self) if pin is not None]
        if len(set(pins)) < len(pins):
            raise ValueError("the LED and each button need a pin of their own")


class Buttons(NamedTuple):
    stop: bool
    """The stop circuit is open: the button is pressed or its wire is broken."""
    arm: bool = False
    switch: bool = False
    sensitivity: bool = False
    power: bool = False


class Panel:
    def __init__(self, settings: PanelSettings) -> None:
        self._settings = settings
        self._led: Any = None
        self._buttons: dict[str, tuple[Any, threading.Event]] = {}
        self._stop: Any = None
        self._lit = False
        # This and each button's event are set on an edge, so that a press between two reads is not lost.
        self._stop_opened = threading.Event()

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
            for name in Buttons._field_defaults:
                if (pin := getattr(settings, f"{name}_pin")) is not None:
                    button, touched = (
                        gpiozero.DigitalInputDevice(pin, pull_up=True, bounce_time=0.02),
                        threading.Event(),
                    )
                    button.when_activated, self._buttons[name] = _setter_of(touched), (button, touched)
            if settings.stop_pin is not None:
                self._stop = gpiozero.DigitalInputDevice(settings.stop_pin, pull_up=True)
                self._stop.when_deactivated = stop_opened

    def read(self) -> Buttons:
        return Buttons(
            stop=self._stop is not None and (_take(self._stop_opened) or not self._stop.is_active),
            **{name: _take(touched) or button.is_active for name, (button, touched) in self._buttons.items()},
        )

    def light(self, lit: bool) -> None:
        if self._led is not None and lit != self._lit:
            self._led.value = self._lit = lit

    def close(self) -> None:
        self.light(False)
        for device in (self._led, self._stop, *(button for button, _ in self._buttons.values())):
            if device is not None:
                device.close()
        self._led, self._stop, self._buttons = None, None, {}


def _setter_of(edge: threading.Event) -> Callable[[], None]:
    return lambda: edge.set()  # gpiozero keeps only a weak reference to a bound method


def _take(edge: threading.Event) -> bool:
    if not edge.is_set():
        return False
    edge.clear()
    return True
