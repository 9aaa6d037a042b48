"""Serves an emulated device on a pseudo-terminal, so that real drivers can open it."""

import contextlib
import os
import select
import struct
import sys
import threading
import time
from collections.abc import Callable
from typing import Self

from firmware_bridge.emulators.common.contract import Device
from firmware_bridge.errors import MudriveError

_EMIT_PERIOD_S = 1 / 64
_MOST_UNSENT_BYTES = 1 << 22


class PseudoTerminal:
    """Inside `with`, a thread answers on `port` and sends whatever is due by `clock`."""

    def __init__(self, device: Device, *, clock: Callable[[], float] = time.monotonic) -> None:
        if sys.platform == "win32":
            raise MudriveError("emulated devices need pseudo-terminals, which Windows lacks; run this under WSL")
        import fcntl
        import termios
        import tty

        self._device, self._clock = device, clock
        # Holding the driver's end open too lets drivers come and go without a hang-up.
        self._device_end, self._driver_end = os.openpty()
        tty.setraw(self._driver_end)
        os.set_blocking(self._device_end, False)
        # In packet mode each read begins with a status byte, which tells when a driver discards its input.
        fcntl.ioctl(self._device_end, termios.TIOCPKT, struct.pack("i", 1))
        self._input_discarded = termios.TIOCPKT_FLUSHREAD
        self.port = os.ttyname(self._driver_end)
        self._unsent = b""
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._serve, name="emulator", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join()
        os.close(self._device_end)
        os.close(self._driver_end)

    def pump(self) -> None:
        """Exchange bytes now. Call it after moving an injected clock, to skip the thread's wait."""
        with self._lock:
            now_s = self._clock()
            self._unsent += self._device.emit(now_s)
            with contextlib.suppress(BlockingIOError):
                while (packet := os.read(self._device_end, 4096))[0]:
                    if packet[0] & self._input_discarded:
                        self._unsent = b""  # a wire keeps no backlog for whoever opens it next
                self._unsent += self._device.receive(packet[1:], now_s)
            self._unsent = self._unsent[:_MOST_UNSENT_BYTES]  # a real device's buffer overflows too
            if self._unsent:
                with contextlib.suppress(BlockingIOError):
                    self._unsent = self._unsent[os.write(self._device_end, self._unsent) :]

    def _serve(self) -> None:
        while not self._closing.is_set():
            select.select([self._device_end], [self._device_end] if self._unsent else [], [], _EMIT_PERIOD_S)
            self.pump()
