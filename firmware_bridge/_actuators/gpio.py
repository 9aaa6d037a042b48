"""A pulse on one GPIO pin per command, through gpiozero."""

import warnings
from collections.abc import Mapping
from typing import Annotated, Any

import msgspec

from firmware_bridge._errors import SetupError


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    pins: Annotated[dict[str, int], msgspec.Meta(min_length=1)]
    pulse_s: Annotated[float, msgspec.Meta(gt=0, le=60)] = 0.5
    active_high: bool = True

    def __post_init__(self) -> None:
        if len(set(self.pins.values())) < len(self.pins):
            raise ValueError("each class needs a pin of its own")

    def build(self) -> "GpioOutputs":
        return GpioOutputs(self)


class GpioOutputs:
    def __init__(self, settings: Settings) -> None:
        self.commands: frozenset[str] | None = frozenset(settings.pins)
        self._settings = settings
        self._outputs: dict[str, Any] = {}
        self._pulse: tuple[str, float] | None = None  # class, end time

    def connect(self) -> None:
        import gpiozero

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", gpiozero.PinFactoryFallback)
                for command, pin in self._settings.pins.items():
                    self._outputs[command] = gpiozero.OutputDevice(pin, active_high=self._settings.active_high)
        except Exception as error:  # each GPIO back end raises types of its own
            self.close()
            raise SetupError(
                f"cannot open the GPIO pins ({error}); check `pins`, install lgpio and join the gpio group"
            ) from None

    def carry_out(self, command: str, now_s: float) -> None:
        if command in self._outputs:
            self.make_safe()  # two pins may drive one motor in opposite directions
            self._outputs[command].on()
            self._pulse = (command, now_s + self._settings.pulse_s)

    def advance(self, now_s: float, confidence: Mapping[str, float]) -> None:
        if self._pulse and now_s >= self._pulse[1]:
            self.make_safe()

    def make_safe(self) -> None:
        for output in self._outputs.values():
            output.off()
        self._pulse = None

    def state(self) -> dict[str, Any]:
        active = self._pulse[0] if self._pulse else None
        return {"outputs": {command: command == active for command in self._settings.pins}}

    def close(self) -> None:
        self.make_safe()
        for output in self._outputs.values():
            output.close()
        self._outputs.clear()
