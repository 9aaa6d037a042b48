"""Opening GPIO pins through gpiozero."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from firmware_bridge.errors import DeviceError, SetupError

_log = logging.getLogger(__name__)

_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")
_MOST_CHIPS = 64


@contextmanager
def opening_pins() -> Iterator[None]:
    """Create gpiozero devices inside this, so that a failure names its cause and a mock is never silent."""
    import gpiozero

    # lgpio makes pipes in its working directory as it loads, and a service's own is often read-only.
    if "LG_WD" not in os.environ and not os.access(".", os.W_OK):
        os.environ["LG_WD"] = tempfile.gettempdir()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gpiozero.PinFactoryFallback)
        try:
            wants_lgpio = os.environ.get("GPIOZERO_PIN_FACTORY", "lgpio").lower() == "lgpio"
            if gpiozero.Device.pin_factory is None and wants_lgpio and (chip := _header_chip()) is not None:
                from gpiozero.pins.lgpio import LGPIOFactory

                gpiozero.Device.pin_factory = LGPIOFactory(chip=chip)
            yield
        except Exception as error:  # each GPIO back end raises types of its own
            fallbacks = [str(each.message) for each in caught if each.category is gpiozero.PinFactoryFallback]
            cause = " ".join("; ".join([str(error), *fallbacks[:1]]).split())
            raise SetupError(
                f"cannot open the GPIO pins ({cause}); check the pin numbers, install lgpio and join the gpio group"
            ) from None
    if os.environ.get("GPIOZERO_PIN_FACTORY", "").lower() == "mock":
        _log.warning("GPIOZERO_PIN_FACTORY is mock, so no real pin is used")


def _header_chip() -> int | None:
    """gpiozero opens only chip 0 or 4, while kernels number the header as they please."""
    for number in range(_MOST_CHIPS):
        with suppress(Exception):  # no such chip, or no lgpio, which gpiozero then reports
            import lgpio

            handle = lgpio.gpiochip_open(number)
            try:
                if lgpio.gpio_get_chip_info(handle)[-1] in _HEADER_LABELS:
                    return number
            finally:
                lgpio.gpiochip_close(handle)
    return None


def open_output(number: int, *, active_high: bool) -> Any:
    """A gpiozero OutputDevice that is off from its first instant. Call it inside `opening_pins`."""
    import gpiozero

    gpiozero.Device.ensure_pin_factory()
    pin = gpiozero.Device.pin_factory.pin(number)
    if type(pin).__name__ == "LGPIOPin":
        import lgpio

        # gpiozero would drive the pin low and only then set its level, which works an active-low relay.
        pin.output_with_state = lambda state: lgpio.gpio_claim_output(pin.factory._handle, pin._number, int(state))
    return gpiozero.OutputDevice(number, active_high=active_high)


@contextmanager
def driving_pins() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # as above
        raise DeviceError(f"cannot set a GPIO pin ({error}); check that no other program uses it") from None
