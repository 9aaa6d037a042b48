"""Where a daemon is, and the command that reaches it."""

import re
import shlex
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from firmware_bridge.errors import MudriveError
from host.remote.connection import Connection

# A user, a host or an alias may end up in a ProxyCommand's shell, so none starts with a dash or has shell syntax.
_DESTINATION = re.compile(r"(ssh://)?(\w[\w.@+-]*@)?(\w[\w.:%-]*|::[\w.:%]+|\[[\w.:%]+\](:\d+)?)", re.ASCII)
# These undo settings of the user's that would garble or replace the relay's stream.
_SSH_OPTIONS = ("-T", "-o", "RemoteCommand=none", "-o", "ClearAllForwardings=yes", "-o", "ConnectTimeout=10")


@dataclass(frozen=True)
class Target:
    name: str
    """`pi@host`, or `local`."""
    command: tuple[str, ...]
    """Runs `mudrive-edge relay` beside the daemon."""

    @property
    def default_folder(self) -> Path:
        """Where this computer keeps the daemon's recordings and the models trained on them."""
        return Path("mudrive-data", re.sub(r"[^\w@-]+", "-", self.name.removeprefix("ssh://")).strip("-"))

    def connect(self) -> Connection:
        """A new connection. ssh may first ask for a password on the terminal."""
        return Connection(self.command, self.name)


def open_target(target: str | None, config: Path | None) -> Target:
    """`config` is the daemon's file on the machine where it runs. Nothing is contacted until `connect`."""
    relay = ["relay", *([f"--config={config.as_posix()}"] if config else [])]
    if target is None:
        if sys.platform == "win32":
            raise MudriveError("the daemon does not run on Windows; name the Pi, as in pi@raspberrypi.local")
        return Target("local", (sys.executable, "-P", "-m", "edge", *relay))
    if not _DESTINATION.fullmatch(target):
        raise MudriveError(
            f"{target!r} is not a Pi's address; write it as pi@host or ssh://pi@host:port, "
            "and put ssh's options in ~/.ssh/config"
        )
    if not (ssh := shutil.which("ssh")):
        raise MudriveError("there is no `ssh` on this computer's PATH; install the OpenSSH client")
    return Target(target, (ssh, *_SSH_OPTIONS, "--", target, shlex.join(["mudrive-edge", *relay])))
