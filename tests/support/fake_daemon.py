"""A daemon's protocol with nothing behind it, for states that are slow or hard to bring about in the real one."""

import contextlib
import queue
import threading
from pathlib import Path

from firmware_bridge.errors import MudriveError
from host.console.console import Console
from host.console.training import Trainer
from host.demo.simulated_person import SimulatedPerson
from host.remote.connection import LinkError
from tests.support.clock import Clock

_STATES = {"arm": "armed", "disarm": "disarmed", "stop": "stopped"}
_STOP_REASON = "emergency stop; disarm to clear it"


class FakeDaemon:
    """Stands in for a `Target`. It sends a status only when a test calls `send`."""

    name, default_folder = "pi@test", Path("mudrive-data")

    def __init__(self):
        self.person, self.clock = SimulatedPerson(), Clock()
        self.requests, self.connections, self.reachable = [], [], True
        self.held = {}
        """A request named here waits for its event before it takes effect."""
        self.replies = {}
        """What a request named here gets, or the error that it raises once it has taken effect."""
        self.statuses = queue.Queue()
        channels = list(self.person.channels)
        self.status = {
            "state": "disarmed",
            "reason": None,
            "samples": 0,
            "commands": 0,
            "last_command": None,
            "p": {"rest": 0.2, "left": 0.7, "right": 0.1},
            "evidence": {"rest": 0.2, "left": 0.5, "right": 0.1},
            "thresholds": {"left": 0.7, "right": 0.7},
            "actuator": {"joints": {"shoulder": {"position": -30, "min": -90, "max": 90}}},
            "channels": channels,
            "rate_hz": self.person.rate_hz,
            "quality": dict.fromkeys(channels, "good"),
            "latency_ms": 4.2,
            "calibrating": False,
            "warnings": [],
            "vetoes": 0,
            "signals": [],
            "model": {"sha256": "0" * 64, "method": "tangent-lda", "classes": ["rest", "left", "right"]},
        }

    def connect(self):
        if not self.reachable:
            raise LinkError("there is no link to pi@test")
        self.connections.append(_Connection(self))
        return self.connections[-1]

    def cut(self):
        self.reachable = False
        for connection in self.connections:
            connection.close()

    def send(self, seconds=1 / 16, *, added_uv=0, **changes):
        """Returns once the console has taken the status."""
        count = round(seconds * self.person.rate_hz)
        self.status |= {"samples": self.status["samples"] + count, **changes}
        taken = threading.Event()
        self.statuses.put(
            (self.status | {"samples_uv": (self.person(count) + added_uv).tolist() if count else []}, taken)
        )
        assert taken.wait(90)

    def answer(self, request, **arguments):
        self.requests.append((request, arguments) if arguments else request)
        if request in self.held:
            assert self.held[request].wait(90)
        if request == "arm" and self.status["state"] == "stopped":
            raise MudriveError(f"cannot arm: {_STOP_REASON}")
        if request in _STATES:
            self.status |= {"state": _STATES[request], "reason": _STOP_REASON if request == "stop" else None}
        if request.endswith("_calibration"):
            self.status["calibrating"] = request == "begin_calibration"
        if isinstance(reply := self.replies.get(request), Exception):
            raise reply
        return reply or self.status | {"recording": "run.xdf"}


class _Connection(contextlib.AbstractContextManager):
    def __init__(self, daemon):
        self._daemon, self._closed, self._turn = daemon, False, threading.Lock()

    def __exit__(self, *_):
        self.close()

    def ask(self, request, **arguments):
        with self._turn:
            self._check_open()
            reply = self._daemon.answer(request, **arguments)
            self._check_open()
            return reply

    def watch(self):
        while True:
            self._check_open()
            with contextlib.suppress(queue.Empty):
                status, taken = self._daemon.statuses.get(timeout=0.01)
                try:
                    yield status
                finally:
                    taken.set()

    def close(self):
        self._closed = True

    def _check_open(self):
        if self._closed:
            raise LinkError("the link to pi@test is closed")


@contextlib.contextmanager
def console_on_fake_daemon(demo=None):
    daemon = FakeDaemon()
    with Console(daemon, Trainer(daemon, None), demo=demo, clock=daemon.clock) as console:
        daemon.send()
        yield console, daemon
