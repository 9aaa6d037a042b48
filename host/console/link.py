"""The console's three connections to the daemon, kept open: one to watch, one for Stop alone, one for the rest."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any, NamedTuple, Self

from firmware_bridge.errors import MudriveError
from host.remote import Connection, LinkError, Target

_RETRY_S = 1.0
_CLOSE_LIMIT_S = 3.0


class _Connections(NamedTuple):
    stop: Connection
    control: Connection
    watch: Connection


class DaemonLink:
    """Inside `with`, a thread calls `on_status` for each status, and `on_lost` whenever it has to connect again."""

    def __init__(
        self, target: Target, *, on_status: Callable[[dict[str, Any]], None], on_lost: Callable[[str], None]
    ) -> None:
        self._target, self._on_status, self._on_lost = target, on_status, on_lost
        self._connections: _Connections | None = None
        self._closing = threading.Event()
        self._arming = threading.Lock()
        self._thread = threading.Thread(target=self._keep_watching, name="console link", daemon=True)
        self.stop_count = 0
        self.stop_pending = False
        self.stop_failure: str | None = None
        """Why the daemon could not make the outputs safe at the last stop, if it could not."""

    def __enter__(self) -> Self:
        self._connect()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._disconnect()
        self._thread.join(_CLOSE_LIMIT_S)

    def ask(self, request: str, **arguments: Any) -> dict[str, Any]:
        try:
            return self._connected().control.ask(request, **arguments)
        except LinkError:
            self._disconnect()
            raise

    def ask_apart(self, request: str) -> dict[str, Any]:
        """On a connection of its own, for a slow request that Disarm must not wait behind."""
        with self._target.connect() as connection:
            return connection.ask(request)

    def change_arming(self, request: str) -> None:
        """Arm or disarm. Both would undo a stop, so one that is pressed meanwhile is sent again after them."""
        if not self._arming.acquire(blocking=False):
            raise MudriveError("the last Arm or Disarm is still on its way; press again in a moment")
        stop_count = self.stop_count
        try:
            self.ask(request)
        except LinkError:
            self.stop_pending |= request == "arm"  # it may yet arrive, long after it was meant
            raise
        finally:
            self._arming.release()
            if self.stop_count != stop_count:
                self.stop()

    def stop(self) -> None:
        """A stop that cannot be delivered is the first thing sent on the next connection."""
        self.stop_count += 1
        self.stop_pending = True
        try:
            self._send_stop(self._connected().stop)
        except LinkError:
            try:
                self._send_stop(self._connected().control)
            except LinkError:
                raise MudriveError("Stop has not reached the daemon; use the stop button on the device") from None
            finally:
                self._disconnect()
        if failure := self.stop_failure:
            raise MudriveError(failure)

    def _send_stop(self, connection: Connection) -> None:
        try:
            connection.ask("stop")
            self.stop_failure = None
        except LinkError:
            raise
        except MudriveError as error:  # it has arrived, and is latched
            self.stop_failure = str(error)
        self.stop_pending = False

    def _connected(self) -> _Connections:
        if not (connections := self._connections):
            raise LinkError(f"there is no link to {self._target.name}; wait until it is back")
        return connections

    def _connect(self) -> None:
        with contextlib.ExitStack() as opened:
            stop = opened.enter_context(self._target.connect())
            if self.stop_pending:
                self._send_stop(stop)
            control, watch = (opened.enter_context(self._target.connect()) for _ in range(2))
            self._connections = _Connections(stop, control, watch)
            opened.pop_all()

    def _disconnect(self) -> None:
        connections, self._connections = self._connections, None
        for connection in connections or ():
            connection.close()

    def _keep_watching(self) -> None:
        while not self._closing.is_set():
            try:
                if not self._connections:
                    self._connect()
                connections = self._connected()
                if self.stop_pending:  # pressed while the other two were being opened
                    self._send_stop(connections.stop)
                for status in connections.watch.watch():
                    if self._closing.is_set():
                        break
                    self._on_status(status)
            except MudriveError as error:
                self._on_lost(str(error))
            self._disconnect()
            self._closing.wait(_RETRY_S)
