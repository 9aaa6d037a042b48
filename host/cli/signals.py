"""Ending a command cleanly when it is told to."""

import contextlib
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def ending_as_on_ctrl_c() -> Iterator[None]:
    """SIGTERM, and a terminal that closes, would otherwise leave child processes and temporary files behind."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    heeded = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]  # as under nohup
    before = {number: signal.signal(number, signal.default_int_handler) for number in heeded}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
