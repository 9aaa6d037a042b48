"""A serial device: a cable, a USB adapter or a bound /dev/rfcommN."""

import contextlib
import errno
import os
import select
import termios

import serial

from firmware_bridge.errors import DeviceError, SetupError

_WRITE_TIMEOUT_S = 0.5


class SerialLink:
    def __init__(self, path: str, *, baud: int) -> None:
        self._path = path
        try:
            self._port = serial.Serial(path, baud, timeout=0, write_timeout=_WRITE_TIMEOUT_S, exclusive=True)
            # Some devices stay silent until the port is configured once more after opening.
            self._port.baudrate = baud
        except (OSError, termios.error) as error:
            raise _explain_open_failure(path, error) from None
        # An FTDI adapter otherwise holds bytes back for 16 ms. Other ports lack the setting.
        with contextlib.suppress(ValueError, NotImplementedError):
            self._port.set_low_latency_mode(True)

    def read(self, timeout_s: float) -> bytes:
        try:
            if not select.select([self._port], [], [], timeout_s)[0]:
                return b""
            data = os.read(self._port.fileno(), 65536)
        except BlockingIOError:
            return b""
        except OSError:
            raise self._lost() from None
        if not data:
            raise self._lost()
        return data

    def write(self, data: bytes) -> None:
        try:
            self._port.write(data)
        except OSError:
            raise self._lost() from None

    def close(self) -> None:
        self._port.close()

    def _lost(self) -> DeviceError:
        return DeviceError(f"lost the link on {self._path}; check the device's power and cable")


def _explain_open_failure(path: str, error: Exception) -> DeviceError:
    code = getattr(error, "errno", None)
    if code in (errno.EBUSY, errno.EAGAIN):
        return SetupError(f"port {path} is busy; close the program that is using it")
    if code == errno.EACCES:
        return SetupError(f"no permission to open {path}; add this user to the dialout group")
    if code == errno.ENOENT:
        return DeviceError(f"port {path} does not exist; plug in or bind the device, or correct `port`")
    return DeviceError(f"cannot open {path} as a serial port ({error}); check `port` and the device's power")
