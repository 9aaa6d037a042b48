"""The folder of recordings. Names start with a running number, because a Pi's calendar cannot be trusted."""

import contextlib
import re
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

FOLDER_NAME = "recordings"

_NAME = re.compile(r"(\d{6,})-\d{8}-\d{6}-(session|calibration-.*)\.xdf")
_LONGEST_TITLE = 40


class StoredRecording(NamedTuple):
    number: int
    path: Path
    size_bytes: int
    calibration: bool


def stored_recordings(folder: Path) -> list[StoredRecording]:
    """Oldest first. Files that the daemon did not name are left out, and so are never deleted."""
    found = []
    for path in folder.glob("*.xdf"):
        if name := _NAME.fullmatch(path.name):
            with contextlib.suppress(FileNotFoundError):
                found.append(StoredRecording(int(name[1]), path, path.stat().st_size, name[2] != "session"))
    return sorted(found)


def new_recording_path(folder: Path, *, started: datetime, calibration: str | None) -> Path:
    number = max((recording.number for recording in stored_recordings(folder)), default=0) + 1
    kind = "session"
    if calibration is not None:
        kind = "calibration-" + (re.sub(r"[^a-z0-9]+", "-", calibration.lower())[:_LONGEST_TITLE].strip("-") or "run")
    return folder / f"{number:06d}-{started:%Y%m%d-%H%M%S}-{kind}.xdf"


def delete_oldest_sessions(folder: Path, *, keep_bytes: int, sparing: Path | None) -> int:
    """Bring the sessions within `keep_bytes` if possible, and give their size. Calibration runs do not count."""
    sessions = [recording for recording in stored_recordings(folder) if not recording.calibration]
    used_bytes = sum(session.size_bytes for session in sessions)
    for session in sessions:
        if used_bytes > keep_bytes and session.path != sparing:
            session.path.unlink(missing_ok=True)
            used_bytes -= session.size_bytes
    return used_bytes
