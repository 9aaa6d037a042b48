"""One conversation with a daemon, through a relay's pipes. Threads do the I/O: Windows cannot poll a pipe."""

import contextlib
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any, NoReturn, Self, TypeVar, cast

import msgspec

from edge.relay import GREETING_KEY, HEARTBEAT_S, PROTOCOL_VERSION
from firmware_bridge.errors import MudriveError
from host.recordings import printable

_LOGIN_LIMIT_S = 120.0  # time to type a password
_SILENCE_LIMIT_S = 5.0
_REPLY_LIMIT_S = 30.0
_SLOW_REPLY_LIMIT_S = 600.0
_SLOW_REQUESTS = ("deploy", "deploy_upload", "rollback", "impedance")  # the Pi may compile kernels, or measure
_EXIT_LIMIT_S = 1.0
_POLL_S = 0.1
_READ_BYTES = 1 << 16
_LONGEST_LINE_BYTES = 1 << 24
_MOST_WAITING_LINES = 64
_SSH_FAILED, _NO_SUCH_PROGRAM = 255, 127

_Reply = TypeVar("_Reply")


class LinkError(MudriveError):
    """The daemon could not be reached, or no longer can. The connection is closed; a new one may work."""


class Connection:
    """Any thread may call any method. `close` makes a waiting `ask` or `watch` raise LinkError."""

    def __init__(self, command: Sequence[str], name: str, *, clock: Callable[[], float] = time.monotonic) -> None:
        self.name, self._clock = name, clock
        self._incoming: queue.Queue[bytes | None] = queue.Queue(_MOST_WAITING_LINES)
        self._outgoing: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._turn, self._closing, self._closed = threading.Lock(), threading.Lock(), threading.Event()
        self._complaint = ""
        self._heard_s = clock()
        self._stderr = tempfile.TemporaryFile()  # noqa: SIM115 (closed by close)
        self._process = _start(command, self._stderr)
        for job in (self._read_lines, self._write_lines):
            threading.Thread(target=job, name=f"link to {name}", daemon=True).start()
        with self._closed_on_failure():
            self._await_greeting()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def ask(self, request: str, **arguments: Any) -> dict[str, Any]:
        """The daemon's reply. A refusal raises MudriveError and leaves the connection usable."""
        line = msgspec.json.encode({"request": request, **arguments})
        with self._turn:
            self._outgoing.put(line)
            return self._reply(_SLOW_REPLY_LIMIT_S if request in _SLOW_REQUESTS else _REPLY_LIMIT_S)

    def ask_for(self, shape: type[_Reply], request: str, **arguments: Any) -> _Reply:
        """`ask`, with the reply checked against a msgspec type."""
        try:
            return msgspec.convert(self.ask(request, **arguments), shape)
        except msgspec.ValidationError as error:
            raise MudriveError(
                f"{self.name} gave an odd reply to {request} ({printable(str(error))}); "
                "install the same mudrive on both machines"
            ) from None

    def watch(self) -> Iterator[dict[str, Any]]:
        """The status and the newest samples, several times a second. The connection serves nothing else after this."""
        try:
            yield self.ask("watch")
            while True:
                yield self._reply(_SILENCE_LIMIT_S)
        finally:
            self.close()

    def close(self) -> None:
        with self._closing:
            if self._closed.is_set():
                return
            self._closed.set()
            self._outgoing.put(None)
            try:
                self._process.wait(_EXIT_LIMIT_S)
            except subprocess.TimeoutExpired:
                self._process.kill()
                self._process.wait()
            with self._stderr as stderr:
                stderr.seek(0)
                lines = stderr.read().decode(errors="replace").strip().splitlines()
            self._complaint = printable(lines[-1]) if lines else ""

    @contextlib.contextmanager
    def _closed_on_failure(self) -> Iterator[None]:
        """After an interrupted wait, the late reply would be taken for the next request's."""
        try:
            yield
        except BaseException:
            self.close()
            raise

    def _await_greeting(self) -> None:
        deadline_s = self._clock() + _LOGIN_LIMIT_S
        while GREETING_KEY not in (greeting := _parse(self._next_line(deadline_s, _LOGIN_LIMIT_S))):
            pass  # a shell's start-up file is talking
        if greeting[GREETING_KEY] != PROTOCOL_VERSION:
            raise LinkError(f"{self.name} runs another version of mudrive; install the same one on both machines")

    def _reply(self, limit_s: float) -> dict[str, Any]:
        with self._closed_on_failure():
            reply = _parse(self._next_line(self._clock() + limit_s, _SILENCE_LIMIT_S))
            if not reply:
                raise LinkError(f"{self.name} sent something that is not a daemon's reply; connect again")
        if "error" in reply:
            raise MudriveError(printable(str(reply["error"])))
        return reply

    def _next_line(self, deadline_s: float, silence_limit_s: float) -> bytes:
        while not self._closed.is_set():
            try:
                line = self._incoming.get(timeout=_POLL_S)
            except queue.Empty:
                if self._clock() - self._heard_s > silence_limit_s:
                    raise LinkError(f"the link to {self.name} went silent; check its power and network") from None
            else:
                return self._explain_exit() if line is None else line
            if self._clock() > deadline_s:
                raise LinkError(f"the daemon on {self.name} does not answer; restart it")
        raise LinkError(f"the link to {self.name} is closed; connect again")

    def _explain_exit(self) -> NoReturn:
        self.close()
        status, complaint = self._process.returncode, self._complaint
        if status == _NO_SUCH_PROGRAM:
            raise LinkError(f"{self.name} has no `mudrive-edge` on its PATH; run systemd/install.sh there")
        if complaint.startswith("mudrive-edge: "):
            raise LinkError(f"{self.name}: {complaint.removeprefix('mudrive-edge: ')}")
        cause = f" ({complaint})" if complaint else ""
        cure = f"check that `ssh {self.name}` works" if status == _SSH_FAILED else "connect again"
        raise LinkError(f"there is no link to {self.name}{cause}; {cure}")

    def _read_lines(self) -> None:
        partial = b""
        with cast(IO[bytes], self._process.stdout) as pipe, contextlib.suppress(OSError):
            while len(partial) < _LONGEST_LINE_BYTES and (chunk := pipe.read(_READ_BYTES)):
                self._heard_s = self._clock()
                *lines, partial = (partial + chunk).split(b"\n")
                for line in filter(bytes.strip, lines):
                    self._hand_over(line)
        self._hand_over(None)

    def _hand_over(self, line: bytes | None) -> None:
        while not self._closed.is_set():
            with contextlib.suppress(queue.Full):
                self._incoming.put(line, timeout=_POLL_S)
                self._heard_s = self._clock()
                return

    def _write_lines(self) -> None:
        with contextlib.suppress(OSError), cast(IO[bytes], self._process.stdin) as pipe:
            while True:
                try:
                    line = self._outgoing.get(timeout=HEARTBEAT_S)
                except queue.Empty:
                    line = b""
                if line is None:
                    return
                unsent = memoryview(line + b"\n")
                while unsent:
                    unsent = unsent[pipe.write(unsent) :]


def _start(command: Sequence[str], stderr: IO[bytes]) -> "subprocess.Popen[bytes]":
    """Ctrl-C must not reach ssh: the caller may still have to disarm. ssh keeps the terminal, for passwords."""
    if sys.platform == "win32":
        flags = subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        flags, command = 0, ["/bin/sh", "-c", 'trap "" INT; exec "$@"', "sh", *command]
    return subprocess.Popen(
        command, bufsize=0, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr, creationflags=flags
    )


def _parse(line: bytes) -> dict[str, Any]:
    """Empty for anything but a JSON object."""
    try:
        value = msgspec.json.decode(line)
    except (msgspec.DecodeError, ValueError, RecursionError):
        return {}
    return value if isinstance(value, dict) else {}
