"""The only way to the actuator. It runs in a thread of its own, because any call to a device may block."""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from edge.control import Actuator, Safety
from firmware_bridge.errors import DeviceError, SetupError

_BLOCKED = "the actuator does not respond; check its cable and power"
_ABANDONED = "the control loop stalled; check that nothing else loads this computer"
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0
_LONGEST_CLOSE_S = 2.0


class Order(NamedTuple):
    command: str | None
    confidence: Mapping[str, float]
    expires_s: float


class ActuatorFault(NamedTuple):
    reason: str | None
    """None once the actuator works and is safe again."""


class Outcome(NamedTuple):
    command: str
    carried_out: bool


class Outputs:
    """Obeys orders only while the safety state that it follows is armed, and while orders keep coming."""

    def __init__(
        self,
        actuator: Actuator,
        report: Callable[[ActuatorFault | Exception], None],
        *,
        patience_s: float,
        clock: Callable[[], float],
    ) -> None:
        self._actuator, self._report, self._patience_s, self._clock = actuator, report, patience_s, clock
        self.state: dict[str, Any] = actuator.state()
        self.outcomes: deque[Outcome] = deque()
        self._lock = threading.Lock()
        self._has_work, self._is_idle = threading.Condition(self._lock), threading.Condition(self._lock)
        self._orders: deque[Order] = deque()
        self._armed = self._must_make_safe = self._connected = self._found_blocked = False
        self._ordered_s = 0.0
        self._busy_since_s: float | None = None
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_serving, name="actuator", daemon=True)

    @property
    def stuck(self) -> bool:
        """Whether a call to the device outlasted `close`."""
        return self._closing.is_set() and self._thread.is_alive()

    def connect(self) -> None:
        """An actuator that needs the user's help raises; an absent one is waited for."""
        try:
            self._connect()
        except SetupError:
            raise
        except DeviceError as error:
            self._report(ActuatorFault(str(error)))
        self._thread.start()

    def follow(self, safety: Safety) -> None:
        with self._lock:
            if safety.state != "armed":
                self._disarm()
            elif not self._armed:
                self._armed, self._ordered_s = True, self._clock()
                self._has_work.notify()

    def send(self, order: Order) -> None:
        with self._lock:
            if self._armed:
                if self._orders and self._orders[-1].command is None:
                    self._orders.pop()
                self._orders.append(order)
                self._ordered_s = self._clock()
                self._has_work.notify()

    def check(self, now_s: float) -> None:
        """Report a call that has not returned in time."""
        with self._lock:
            since_s = self._busy_since_s
            if since_s is not None and now_s - since_s > self._patience_s and not self._found_blocked:
                self._found_blocked = True
                self._disarm()
                self._report(ActuatorFault(_BLOCKED))

    def wait_until_idle(self, timeout_s: float) -> bool:
        with self._lock:
            return self._is_idle.wait_for(
                lambda: not self._connected or not (self._is_wanted() or self._busy_since_s is not None), timeout_s
            )

    def close(self) -> None:
        with self._lock:
            self._disarm()
            self._closing.set()
            self._has_work.notify()
        self._thread.join(_LONGEST_CLOSE_S)

    def _disarm(self) -> None:
        if self._armed:
            self._armed, self._must_make_safe = False, True
            self.outcomes.extend(Outcome(order.command, False) for order in self._orders if order.command)
            self._orders.clear()
            self._has_work.notify()

    def _is_wanted(self) -> bool:
        return self._must_make_safe or bool(self._orders)

    def _connect(self) -> None:
        try:
            self._actuator.connect()
            self._actuator.make_safe()
        except DeviceError:
            self._actuator.close()
            raise
        self.state, self._connected = self._actuator.state(), True

    def _keep_serving(self) -> None:
        retry_s = _FIRST_RETRY_S
        while self._connected or not self._closing.wait(retry_s):
            try:
                if not self._connected:
                    retry_s = min(2 * retry_s, _LONGEST_RETRY_S)
                    self._connect()
                    self._report(ActuatorFault(None))
                retry_s = _FIRST_RETRY_S
                while self._serve_once():
                    pass
            except DeviceError as error:
                self._report(ActuatorFault(str(error)))
            except Exception as error:  # a bug, which the control loop raises
                self._report(error)
                return
            finally:
                self._let_go()

    def _let_go(self) -> None:
        with self._lock:
            self._disarm()
            self._must_make_safe = self._found_blocked = False
            self._busy_since_s = None
        self._actuator.close()
        with self._lock:
            self.state, self._connected = self._actuator.state(), False
            self._is_idle.notify_all()

    def _serve_once(self) -> bool:
        with self._lock:
            self._busy_since_s = None
            if self._found_blocked and not self._must_make_safe:
                self._found_blocked = False
                self._report(ActuatorFault(None))
            while not self._is_wanted():
                self._is_idle.notify_all()
                if self._closing.is_set():
                    return False
                self._has_work.wait(self._patience_s if self._armed else None)
                if self._armed and self._clock() - self._ordered_s > self._patience_s:
                    self._found_blocked = True
                    self._disarm()
                    self._report(ActuatorFault(_ABANDONED))
            order = None if self._must_make_safe else self._orders.popleft()
            self._must_make_safe = False
            self._busy_since_s = now_s = self._clock()
        if order is None:
            self._actuator.make_safe()
        else:
            self._obey(order, now_s)
        self.state = self._actuator.state()
        return True

    def _obey(self, order: Order, now_s: float) -> None:
        fresh = now_s <= order.expires_s
        if order.command:
            if fresh:
                self._actuator.carry_out(order.command, now_s)
            self.outcomes.append(Outcome(order.command, fresh))
        if self._armed:
            self._actuator.advance(now_s, order.confidence if fresh else {})
