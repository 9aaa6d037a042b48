"""Time in tests."""

import threading
import time


class Clock:
    """A monotonic clock that moves only when a test moves it."""

    def __init__(self):
        self.now_s = 0.0

    def __call__(self):
        return self.now_s


def wait_for(condition, *, timeout_s=90):
    """Wait on another thread or process. The timeout only ends a test that has already failed."""
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "gave up waiting"
        threading.Event().wait(0.005)
    return result
