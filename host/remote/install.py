"""Installs this very mudrive on a Pi through ssh, and runs its setup."""

import io
import shlex
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from pathlib import Path

from edge.decoding import shipped_models
from firmware_bridge.errors import MudriveError
from host.remote.target import open_target

_PACKAGES = ("host", "edge", "firmware_bridge")
_KIT = ("pyproject.toml", "README.md", "constraints.txt", "systemd")
"""A wheel holds these in `kit`, beside this file."""
_LEFT_OUT = {"__pycache__", "shipped_models", "kit"}
_FOLDER = "~/.cache/mudrive-install"
_SSH_FAILED = 255


def install_on(target: str, setup_words: Sequence[str] | None) -> None:
    """`setup_words` are setup's options; None leaves setup out."""
    *ssh, _, _, _ = open_target(target, None).command
    unpack = f"rm -rf {_FOLDER} && mkdir -p {_FOLDER} && tar -xzmf - -C {_FOLDER}"
    _run([*ssh, "--", target, unpack], f"cannot copy mudrive to {target}; check its free space", sent=source_archive())
    # A terminal lets sudo ask for a password, and setup its questions.
    ssh = [word if word != "-T" or not sys.stdin.isatty() else "-t" for word in ssh]
    options = [] if setup_words is None else ["--setup", *setup_words]
    script = f"sudo bash {_FOLDER}/systemd/install.sh {shlex.join(options)}"
    _run([*ssh, "--", target, script], f"{target} is not ready; cure the error above, and run this again")


def source_archive() -> bytes:
    """Laid out as a checkout, whether this copy is one or came from a wheel."""
    top, kit = Path(__file__).parents[2], Path(__file__).with_name("kit")
    sources = {name: top / name for name in _PACKAGES} | {"models": shipped_models()}
    sources |= {name: (kit if kit.is_dir() else top) / name for name in _KIT}
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        for name, source in sources.items():
            for path in sorted(source.rglob("*")) if source.is_dir() else [source]:
                inner = path.relative_to(source)
                if path.is_file() and not _LEFT_OUT & set(inner.parts):
                    data = path.read_bytes()
                    if name == "systemd":  # git on Windows may have changed the ends of lines
                        data = data.replace(b"\r\n", b"\n")
                    member = tarfile.TarInfo(Path(name, inner).as_posix())
                    member.size = len(data)
                    archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


def _run(words: list[str], failure: str, *, sent: bytes | None = None) -> None:
    if (status := subprocess.run(words, input=sent).returncode) == _SSH_FAILED:
        raise MudriveError(
            f"ssh cannot reach {words[-2]}; check that the Pi is on, on this network, and has SSH turned on"
        )
    if status:
        raise MudriveError(failure)
