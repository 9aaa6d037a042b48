"""The control loop."""

import logging
import queue
import signal
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import ExitStack
from typing import Any, NamedTuple, Self

import numpy as np

from edge._bundle import load_bundle
from edge._decoder import Decoder, Step, warm_up
from edge._service.amplifier_feed import feed_from
from edge._service.config import Config
from edge._service.control_socket import serve_control_socket
from edge._service.safety import Safety
from firmware_bridge._arrays import Floats
from firmware_bridge._errors import DeviceError, MudriveError

_log = logging.getLogger(__name__)

_SILENCE_LIMIT_S = 0.3
_LONGEST_WAIT_S = 0.05


class _Request(NamedTuple):
    name: str
    reply: Future[dict[str, Any]]


class Daemon:
    """Other threads only post to the inbox; `turn` alone touches the decoder, the state and the actuator."""

    def __init__(self, config: Config, *, clock: Callable[[], float] = time.monotonic) -> None:
        self._config, self._clock, self._actuator = config, clock, config.actuator
        amplifier, bundle = config.amplifier, load_bundle(config.model)
        self._thresholds = bundle.config.evidence.thresholds
        if self._actuator.commands is not None and not self._actuator.commands & set(self._thresholds):
            raise MudriveError(
                f"the actuator acts on {', '.join(sorted(self._actuator.commands))} but the model gives "
                f"{', '.join(self._thresholds)}; use the model's classes in [actuator]"
            )
        self._decoder = Decoder(
            bundle,
            channels=amplifier.channels,
            rate_hz=amplifier.rate_hz,
            rail_uv=amplifier.rail_uv,
            source="the amplifier",
        )
        warm_up(bundle, rate_hz=amplifier.rate_hz)
        self._inbox: queue.SimpleQueue[Floats | Exception | _Request] = queue.SimpleQueue()
        self._safety = Safety()
        self._resources = ExitStack()
        self._step: Step | None = None
        self._last_command: str | None = None
        self._sample_count = self._command_count = 0
        self._heard_s = clock()

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            resources.enter_context(serve_control_socket(self._config.state_dir, self._post_request))
            self._actuator.connect()
            resources.callback(self._actuator.close)
            resources.enter_context(feed_from(self._config.amplifier, self._inbox.put))
            resources.callback(self._actuator.make_safe)
            self._resources = resources.pop_all()
        self._heard_s = self._clock()
        _log.info("disarmed")
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def turn(self) -> None:
        """Wait briefly for one message, and act on it."""
        try:
            message = self._inbox.get(timeout=_LONGEST_WAIT_S)
        except queue.Empty:
            message = None
        if self._clock() - self._heard_s > _SILENCE_LIMIT_S and not self._safety.fault:
            self._lose_signal("the amplifier is silent; check its battery and range")
        if isinstance(message, _Request):
            message.reply.set_result(self._answer(message.name))
        elif isinstance(message, DeviceError):
            self._lose_signal(str(message))
        elif isinstance(message, Exception):
            raise message
        elif message is not None:
            self._decode(message)

    def status(self) -> dict[str, Any]:
        step = self._step
        return {
            "state": self._safety.state,
            "reason": self._safety.reason or (step.reason if step else None),
            "samples": self._sample_count,
            "commands": self._command_count,
            "last_command": self._last_command,
            "p": step.p if step else None,
            "evidence": step.evidence if step else None,
            "thresholds": self._thresholds,
            "actuator": self._actuator.state(),
        }

    def _decode(self, samples_uv: Floats) -> None:
        self._heard_s = now_s = self._clock()
        self._sample_count += len(samples_uv)
        self._change(self._safety.recover())
        for step in self._decoder.push(samples_uv):
            self._step = step
            if self._safety.state != "armed":
                continue
            if step.command:
                self._actuator.carry_out(step.command, now_s)
                self._command_count += 1
                self._last_command = step.command
            shares = {name: step.evidence[name] / threshold for name, threshold in self._thresholds.items()}
            self._actuator.advance(now_s, {} if step.reason else shares)

    def _lose_signal(self, reason: str) -> None:
        self._change(self._safety.fail(reason))
        self._step = None
        # A lost sample keeps any window from spanning the gap.
        self._decoder.push(np.full((1, len(self._config.amplifier.channels)), np.nan))

    def _post_request(self, name: str) -> dict[str, Any]:
        request = _Request(name, Future())
        self._inbox.put(request)
        return request.reply.result()

    def _answer(self, request: str) -> dict[str, Any]:
        transitions = {"arm": Safety.arm, "disarm": Safety.disarm, "stop": Safety.stop}
        if request in transitions:
            self._change(transitions[request](self._safety))
        elif request != "status":
            return {"error": f"unknown request {request!r}; send status, arm, disarm or stop"}
        if request == "arm" and self._safety.state != "armed":
            return {"error": f"cannot arm: {self._safety.reason}"}
        return self.status()

    def _change(self, safety: Safety) -> None:
        before, self._safety = self._safety, safety
        if before.state == "armed" != safety.state:
            self._actuator.make_safe()
        if (before.state, before.reason) != (safety.state, safety.reason):
            _log.info("%s%s", safety.state, f": {safety.reason}" if safety.reason else "")


def run_until_signalled(config: Config) -> None:
    signals: list[int] = []
    daemon = Daemon(config)
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    with daemon:
        while not signals:
            daemon.turn()
