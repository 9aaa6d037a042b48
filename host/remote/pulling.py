"""Copying recordings from the Pi. The daemon only ever appends to one, so a copy can always be continued."""

import re
import shutil
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, NamedTuple

import msgspec

from firmware_bridge.errors import MudriveError
from host.remote.connection import Connection

# No path, drive, hidden file or Windows device has such a name.
_SAFE_NAME = re.compile(r"\d[\w-]{0,120}\.xdf", re.ASCII)
_OVERLAP_BYTES = 4096


class Listed(msgspec.Struct, frozen=True, kw_only=True):
    name: str
    size_bytes: Annotated[int, msgspec.Meta(ge=0)] = msgspec.field(name="bytes")
    calibration: bool
    open: bool


class Pulled(NamedTuple):
    path: Path
    fetched: bool
    """False if the copy was already up to date."""
    growing: bool


class _Listing(msgspec.Struct):
    recordings: list[Listed]


class _Block(msgspec.Struct):
    data: bytes


def read_block(connection: Connection, request: str, name: str, offset: int) -> bytes:
    """Empty at the file's end."""
    return connection.ask_for(_Block, request, name=name, offset=offset).data


def pull(connection: Connection, folder: Path, *, sessions: bool, progress: Callable[[str], None]) -> list[Pulled]:
    """Bring `folder` up to date, and give the Pi's recordings, oldest first. Nothing is deleted on either side."""
    chosen = (listed for listed in list_recordings(connection, progress) if sessions or listed.calibration)
    return [pull_one(connection, listed, folder, progress) for listed in chosen]


def list_recordings(connection: Connection, progress: Callable[[str], None]) -> list[Listed]:
    safe = []
    for listed in connection.ask_for(_Listing, "recordings").recordings:
        if _SAFE_NAME.fullmatch(listed.name):
            safe.append(listed)
        else:
            progress(f"Skipping {listed.name[:80]!a}: mudrive gives no recording such a name")
    return safe


def pull_one(connection: Connection, listed: Listed, folder: Path, progress: Callable[[str], None]) -> Pulled:
    path = folder / listed.name
    if stale := not (path.is_file() and path.stat().st_size == listed.size_bytes):
        progress(f"Pulling {listed.name} ({listed.size_bytes / 1e6:.1f} MB)")
        _fetch(connection, listed, path, progress)
    return Pulled(path, stale, listed.open)


def _fetch(connection: Connection, listed: Listed, path: Path, progress: Callable[[str], None]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    part = path.with_name(f".{path.name}.part")
    if listed.size_bytes > shutil.disk_usage(path.parent).free:
        raise MudriveError(f"there is no room in {path.parent} for {listed.name}; free some space")
    if path.exists() and not _is_start_of(connection, listed, path):
        aside = path.rename(path.with_name(f"{path.name}.{uuid.uuid4().hex[:6]}.old"))
        progress(f"The copy here differs from the Pi's, and is kept as {aside.name}")
    if part.exists() and not _is_start_of(connection, listed, part):
        part.unlink()
    if path.exists() and not part.exists():
        shutil.copyfile(path, part)
    with part.open("ab") as file:
        while (missing_bytes := listed.size_bytes - file.tell()) > 0:
            if not (block := read_block(connection, "read_recording", listed.name, file.tell())):
                raise MudriveError(f"{listed.name} shrank while it was being copied; pull again")
            file.write(block[:missing_bytes])
    part.replace(path)


def _is_start_of(connection: Connection, listed: Listed, path: Path) -> bool:
    """Judged by the copy's last bytes: no two stretches of EEG are equal."""
    size_bytes = path.stat().st_size
    offset = max(0, size_bytes - _OVERLAP_BYTES)
    with path.open("rb") as file:
        file.seek(offset)
        ending = file.read()
    return size_bytes <= listed.size_bytes and read_block(connection, "read_recording", listed.name, offset).startswith(
        ending
    )
