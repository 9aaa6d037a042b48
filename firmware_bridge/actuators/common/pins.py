"""Opening GPIO pins through gpiozero."""

import logging
import os
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from firmware_bridge.errors import DeviceError, SetupError

_log = logging.getLogger(__name__)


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
            yield
        except Exception as error:  # each GPIO back end raises types of its own
            fallbacks = [str(each.message) for each in caught if each.category is gpiozero.PinFactoryFallback]
            cause = " ".join("; ".join([str(error), *fallbacks[:1]]).split())
            raise SetupError(
                f"cannot open the GPIO pins ({cause}); check the pin numbers, install lgpio and join the gpio group"
            ) from None
    if os.environ.get("GPIOZERO_PIN_FACTORY", "").lower() == "mock":
        _log.warning("GPIOZERO_PIN_FACTORY is mock, so no real pin is used")


@contextmanager
def driving_pins() -> Iterator[None]:
    try:
        yield
    except Exception as error:  # as above
        raise DeviceError(f"cannot set a GPIO pin ({error}); check that no other program uses it") from None
