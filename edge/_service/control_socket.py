"""The daemon's end of the control socket. Clients are served off the control loop."""

import fcntl
import json
import socketserver
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from edge._service.client import SOCKET_NAME, socket_address
from firmware_bridge._errors import MudriveError

_LONGEST_REQUEST_BYTES = 4096


@contextmanager
def serve_control_socket(state_dir: Path, answer: Callable[[str], dict[str, Any]]) -> Iterator[None]:
    """Call `answer` from a client's own thread for each request."""

    class Handler(socketserver.StreamRequestHandler):
        timeout = 2.0

        def handle(self) -> None:
            with suppress(OSError):
                try:
                    reply = answer(str(json.loads(self.rfile.readline(_LONGEST_REQUEST_BYTES))["request"]))
                except (ValueError, KeyError, TypeError, RecursionError):
                    reply = {"error": 'send one line of JSON, such as {"request": "status"}'}
                self.wfile.write(json.dumps(reply).encode() + b"\n")

    state_dir.mkdir(mode=0o770, parents=True, exist_ok=True)
    path = state_dir / SOCKET_NAME
    with (state_dir / "daemon.lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise MudriveError(f"a daemon is already running in {state_dir}; end it first") from None
        path.unlink(missing_ok=True)
        with socket_address(state_dir) as address:
            server = socketserver.ThreadingUnixStreamServer(address, Handler)
        server.daemon_threads = True
        path.chmod(0o660)
        threading.Thread(target=server.serve_forever, args=(0.1,), name="control socket", daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
            server.server_close()
            path.unlink(missing_ok=True)
