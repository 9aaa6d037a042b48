"""Writes a bundle's or a prior's folder so that a failure leaves the one before it as it was."""

import os
import shutil
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path

from firmware_bridge.errors import MudriveError


def check_replaceable(folder: Path, *, marker: str, noun: str) -> None:
    if folder.exists() and not (folder.is_dir() and ((folder / marker).exists() or not any(folder.iterdir()))):
        raise MudriveError(f"{folder} exists and is not a {noun}; choose another folder")


def write_folder(
    folder: Path, files: Mapping[str, bytes | None], *, marker: str, noun: str, check: Callable[[Path], object]
) -> None:
    """Replace `files` all at once, if `check` accepts the result. None removes a file; unnamed ones stay."""
    folder = folder.resolve()
    check_replaceable(folder, marker=marker, noun=noun)
    staging = folder.with_name(f".{folder.name}.{uuid.uuid4().hex[:8]}")
    new, old = staging / "new", staging / "old"
    new.mkdir(parents=True)
    try:
        if folder.exists():
            shutil.copytree(folder, new, symlinks=True, dirs_exist_ok=True)
        for name, content in files.items():
            (new / name).unlink(missing_ok=True)
            if content is None:
                continue
            with (new / name).open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        check(new)
        if folder.exists():
            folder.rename(old)
        new.rename(folder)
    finally:
        if old.exists() and not folder.exists():
            old.rename(folder)
        shutil.rmtree(staging)
