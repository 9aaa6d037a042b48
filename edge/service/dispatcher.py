"""The control loop's side of the outputs: sends orders, repeats them as a heartbeat, and counts what came of them."""

import math
from collections.abc import Callable

from edge.service.outputs import Order, Outputs

HEARTBEAT_S = 0.08

_NO_ORDER = Order(None, {}, -math.inf)


class Dispatcher:
    def __init__(self, outputs: Outputs, note: Callable[[str], None]) -> None:
        self._outputs, self._note = outputs, note
        self._order, self._ordered_s = _NO_ORDER, -math.inf
        self.last_command: str | None = None
        self.command_count = self.dropped_count = 0

    @property
    def heartbeat_due_s(self) -> float:
        return self._ordered_s + HEARTBEAT_S

    def send(self, order: Order, now_s: float) -> None:
        self._order, self._ordered_s = order, now_s
        self._outputs.send(order)

    def keep_beating(self, now_s: float) -> None:
        if now_s - self._ordered_s >= HEARTBEAT_S:
            self.send(self._order._replace(command=None), now_s)

    def forget_order(self) -> None:
        self._order = _NO_ORDER

    def count_outcomes(self) -> None:
        while self._outputs.outcomes:
            command, carried_out = self._outputs.outcomes.popleft()
            self._note(f"{'carried out' if carried_out else 'dropped'}: {command}")
            if carried_out:
                self.command_count, self.last_command = self.command_count + 1, command
            else:
                self.dropped_count += 1
