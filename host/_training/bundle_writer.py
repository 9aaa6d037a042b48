"""Writes a bundle or a prior so that a failure leaves the one before it as it was."""

import os
import shutil
import uuid
from collections.abc import Callable, Mapping
from pathlib import Path

import msgspec

from edge._bundle import CONFIG_FILE, MODEL_FILE, REPORT_FILE, Bundle, load_bundle
from firmware_bridge._errors import MudriveError


def check_destination(folder: Path, *, marker: str = MODEL_FILE, noun: str = "model bundle") -> None:
    if folder.exists() and not (folder.is_dir() and ((folder / marker).exists() or not any(folder.iterdir()))):
        raise MudriveError(f"{folder} exists and is not a {noun}; choose another folder")


def write_bundle(bundle: Bundle, folder: Path, extra_files: Mapping[str, bytes] | None = None) -> None:
    config_json = msgspec.json.format(msgspec.json.encode(bundle.config), indent=2) + b"\n"
    files: dict[str, bytes | None] = {REPORT_FILE: None}  # the old model's report would mislead
    files |= {**(extra_files or {}), MODEL_FILE: bundle.model, CONFIG_FILE: config_json}
    write_folder(folder, files, marker=MODEL_FILE, noun="model bundle", check=load_bundle)


def write_folder(
    folder: Path, files: Mapping[str, bytes | None], *, marker: str, noun: str, check: Callable[[Path], object]
) -> None:
    """Replace `files` all at once, if `check` accepts the result. None removes a file; unnamed ones stay."""
    folder = folder.resolve()
    check_destination(folder, marker=marker, noun=noun)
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
