"""Reads the amplifier in a thread of its own, and reconnects it."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from firmware_bridge._amplifiers import Amplifier
from firmware_bridge._arrays import Floats
from firmware_bridge._errors import DeviceError, SetupError

_SILENCE_S = 2.0
_READ_TIMEOUT_S = 0.1
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0


@contextmanager
def feed_from(amplifier: Amplifier, deliver: Callable[[Floats | Exception], None]) -> Iterator[None]:
    """Deliver samples, and the errors between them. A port that is busy or forbidden at the start raises."""
    closing = threading.Event()

    def stream() -> None:
        silent_s = 0.0
        while not closing.is_set():
            samples_uv = amplifier.read(_READ_TIMEOUT_S)
            silent_s = 0.0 if len(samples_uv) else silent_s + _READ_TIMEOUT_S
            if len(samples_uv):
                deliver(samples_uv)
            elif silent_s > _SILENCE_S:
                raise DeviceError("the amplifier is silent; check its battery and range")

    def keep_streaming(connected: bool) -> None:
        retry_s = _FIRST_RETRY_S
        while not closing.is_set():
            try:
                if not connected:
                    amplifier.connect()
                retry_s = _FIRST_RETRY_S
                stream()
            except Exception as error:  # the control loop survives a DeviceError and raises any other
                deliver(error)
            amplifier.close()
            connected = False
            closing.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    try:
        amplifier.connect()
        connected = True
    except SetupError:
        raise
    except DeviceError as error:
        deliver(error)
        connected = False
    thread = threading.Thread(target=keep_streaming, args=(connected,), name="amplifier", daemon=True)
    thread.start()
    try:
        yield
    finally:
        closing.set()
        thread.join(timeout=1.0)
