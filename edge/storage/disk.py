"""Files in the state folder: private to the service's group, and whole after a power cut."""

import contextlib
import fcntl
import os
from collections.abc import Iterator
from pathlib import Path

from firmware_bridge.errors import MudriveError

FILE_MODE = 0o640
_FOLDER_MODE = 0o2770


def make_folder(path: Path) -> None:
    if not path.is_dir():
        path.mkdir(mode=_FOLDER_MODE & 0o777, parents=True, exist_ok=True)
        # The hardened service may not set the setgid bit, but there the folder has inherited it.
        with contextlib.suppress(PermissionError):
            path.chmod(_FOLDER_MODE)


def sync_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    partial.unlink(missing_ok=True)
    with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, FILE_MODE), "wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)
    sync_folder(path.parent)


@contextlib.contextmanager
def sole_use_of(state_dir: Path) -> Iterator[None]:
    make_folder(state_dir)
    folder = os.open(state_dir, os.O_RDONLY)
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise MudriveError(f"a daemon is already running in {state_dir}; end it first") from None
        yield
    finally:
        os.close(folder)
