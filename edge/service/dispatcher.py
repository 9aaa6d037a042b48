"""The control loop's side of the outputs: whom the safety state lets drive, its orders, and the heartbeat."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import msgspec

from edge.control import AttentionSettings, Pilot, Safety, Tending
from edge.decoding import Step
from edge.service.config import Config
from edge.service.model import Model
from edge.service.outputs import Order, Outputs

HEARTBEAT_S = 0.08


class Dispatcher:
    """A Pilot or a Tending is made here, but after that only the actuator's thread calls it."""

    def __init__(self, config: Config, outputs: Outputs) -> None:
        self._config, self._outputs = config, outputs
        self.pilot: Pilot | None = None
        self.tending: Tending | None = None
        self.heartbeat_due_s = math.inf
        self.gesture: dict[str, Any] | None = None
        """The last that was heard, armed or not."""
        self.suit(None)

    def suit(self, model: Model | None) -> None:
        """Settle where commands come from, for the next arming."""
        attention: AttentionSettings | None = self._config.attention
        if attention and attention.commands == "auto":
            attention = msgspec.structs.replace(attention, commands="imagery" if model and model.is_fit else "gesture")
        self.attention, self.by_gesture = attention, bool(attention and attention.commands == "gesture")

    def follow(self, safety: Safety, now_s: float) -> None:
        if (safety.armed, safety.tended) == (bool(self.pilot), bool(self.tending)):
            return
        config, self.pilot, self.tending = self._config, None, None
        if safety.armed:
            self.pilot = Pilot(
                config.actuator,
                attention=self.attention,
                most_commands_per_min=config.safety.most_commands_per_min,
                tell=self._outputs.events.append,
            )
        elif safety.tended:
            self.tending = Tending(config.actuator)
        driver = self.pilot or self.tending
        self._outputs.allow(driver.advance if driver else None)
        self.heartbeat_due_s = now_s if driver else math.inf

    def send_step(self, step: Step, now_s: float, *, expires_s: float) -> None:
        if step.gesture and (not self.attention or self.attention.jaw):
            self._note_gesture(step.gesture)
        if self.pilot:
            act = partial(self.pilot.hear, step, expires_s=expires_s)
            self._send(Order(act, step.command, replaceable=not (step.command or step.gesture)), now_s)

    def send_gesture(self, gesture: str, now_s: float, *, expires_s: float) -> None:
        self._note_gesture(gesture)
        if self.pilot:
            self.send(partial(self.pilot.feel, gesture, expires_s=expires_s), now_s)

    def send(self, act: Callable[[float], None], now_s: float) -> None:
        self._send(Order(act), now_s)

    def keep_beating(self, now_s: float) -> None:
        if now_s >= self.heartbeat_due_s:
            self._send(None, now_s)

    def _send(self, order: Order | None, now_s: float) -> None:
        self.heartbeat_due_s = now_s + HEARTBEAT_S
        self._outputs.send(order)

    def _note_gesture(self, name: str) -> None:
        self.gesture = {"name": name, "count": self.gesture["count"] + 1 if self.gesture else 1}
