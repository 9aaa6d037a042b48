"""Deployed bundles. One small file says which is in use, and is replaced atomically once a bundle is whole."""

import shutil
import stat
from pathlib import Path
from typing import Protocol

import msgspec

from edge.format_version import refuse_newer
from edge.storage.disk import make_folder, sync_folder, write_atomically
from firmware_bridge.errors import MudriveError

FORMAT_VERSION = 1
LARGEST_BUNDLE_BYTES = 100_000_000
INCOMING = "incoming"  # where in the state folder a client puts a bundle to deploy

_MODELS, _HISTORY_FILE = "models", "history.json"
_MOST_KEPT = 5


class Places(Protocol):
    """The two paths of a configuration that decide which model runs."""

    @property
    def model(self) -> Path: ...

    @property
    def state_dir(self) -> Path: ...


class History(msgspec.Struct, frozen=True, kw_only=True):
    format_version: int = FORMAT_VERSION
    configured: str
    """The configuration's `model` when these were deployed. Changing that key sets them aside."""
    deployed: tuple[str, ...] = ()
    """Oldest first. The last is in use."""


def active_model(places: Places) -> Path:
    """The bundle that the daemon would run. It may not exist yet."""
    return model_of(places, read_history(places))


def has_arrived(folder: Path) -> bool:
    """An empty folder is a place kept for a model. Anything else there is a model, or a damaged one."""
    return any(folder.iterdir()) if folder.is_dir() else folder.exists()


def describe_absence(folder: Path) -> str:
    return f"there is no model at {folder} yet; run `mudrive calibrate` on the laptop and deploy, or correct `model`"


def model_of(places: Places, history: History) -> Path:
    return places.state_dir / _MODELS / history.deployed[-1] if history.deployed else places.model


def read_history(places: Places) -> History:
    path, empty = places.state_dir / _MODELS / _HISTORY_FILE, History(configured=str(places.model.resolve()))
    try:
        stored = msgspec.json.decode(path.read_bytes(), type=dict)
        if isinstance(version := stored.get("format_version"), int):
            refuse_newer(version, newest_known=FORMAT_VERSION, name=path)
        history = msgspec.convert(stored, History)
    except FileNotFoundError:
        return empty
    except msgspec.DecodeError as error:
        raise MudriveError(f"{path} is damaged ({error}); delete it and deploy again") from None
    return history if history.configured == empty.configured else empty


def incoming_folder(places: Places, name: str) -> Path:
    folder = places.state_dir / INCOMING / name
    if name in ("", ".", "..") or "/" in name or not name.isprintable() or folder.is_symlink() or not folder.is_dir():
        raise MudriveError(f"there is no folder {name!r} in {places.state_dir / INCOMING}; put the bundle there first")
    return folder


def stage(places: Places, source: Path) -> History:
    """Copy a bundle into the store. It is not in use until the history that this gives is committed."""
    files = [path for path in source.iterdir() if stat.S_ISREG(path.lstat().st_mode)]
    if sum(path.stat().st_size for path in files) > LARGEST_BUNDLE_BYTES:
        raise MudriveError(f"{source} is over {LARGEST_BUNDLE_BYTES // 10**6} MB; leave only the bundle's files in it")
    history, models = read_history(places), places.state_dir / _MODELS
    make_folder(models)
    name = f"{max((int(path.name) for path in _stored(places)), default=0) + 1:04d}"
    make_folder(models / name)
    for path in files:
        write_atomically(models / name / path.name, path.read_bytes())
    sync_folder(models)
    return msgspec.structs.replace(history, deployed=(*history.deployed, name)[-_MOST_KEPT:])


def rolled_back(places: Places) -> History:
    history = read_history(places)
    earlier = msgspec.structs.replace(history, deployed=history.deployed[:-1])
    if not history.deployed or not model_of(places, earlier).is_dir():
        raise MudriveError("there is no earlier model to go back to; deploy one instead")
    return earlier


def commit(places: Places, history: History) -> None:
    write_atomically(places.state_dir / _MODELS / _HISTORY_FILE, msgspec.json.encode(history))


def delete_unused(places: Places) -> None:
    kept = read_history(places).deployed
    for path in _stored(places):
        if path.name not in kept and path.resolve() != places.model.resolve():
            shutil.rmtree(path, ignore_errors=True)


def _stored(places: Places) -> list[Path]:
    return [path for path in (places.state_dir / _MODELS).glob("[0-9][0-9][0-9][0-9]*") if path.name.isdecimal()]
