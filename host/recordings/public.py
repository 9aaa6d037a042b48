"""Public data by name, such as `physionet:7`, kept where MNE and MOABB keep it."""

import os
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path

from firmware_bridge.errors import MudriveError
from host.recordings.download import RemoteFile, download_missing

_NAME = re.compile(r"(physionet|bci-iv-2a|bci-iv-2b):([^:]*)(?::(.*))?", re.IGNORECASE)
_PHYSIONET_URL = "https://physionet.org/files/eegmmidb/1.0.0"
_BNCI_URL = "https://lampx.tugraz.at/~bci/database"
_BNCI_FOLDERS = ("~bci/database", "-bci/database", "database/data-sets")  # MOABB's, from new to old
_IMAGINED_LEFT_RIGHT = "4,8,12"


def is_name(source: str) -> bool:
    return bool(_NAME.fullmatch(source))


def fetch(name: str) -> list[Path]:
    """The files that a name stands for, downloaded if they are not here yet."""
    if not (match := _NAME.fullmatch(name)):
        raise MudriveError(f"{name} names no public data; write it as physionet:7, bci-iv-2a:1 or bci-iv-2b:4")
    data_set, subjects, parts = match[1].lower(), match[2], match[3]
    if data_set == "physionet":
        runs = _numbers(name, "runs", parts or _IMAGINED_LEFT_RIGHT, 14)
        return download_missing(name, _physionet_files(_numbers(name, "subjects", subjects, 109), runs))
    sessions = list(dict.fromkeys((parts or "T,E").upper().split(",")))
    if not set(sessions) <= {"T", "E"}:
        raise MudriveError(f"{name} names no session; end it with :T for training or :E for evaluation")
    return download_missing(name, _bnci_files(data_set, _numbers(name, "subjects", subjects, 9), sessions))


def _numbers(name: str, noun: str, text: str, highest: int) -> list[int]:
    numbers: list[int] = []
    for item in text.split(","):
        span = re.fullmatch(r"\s*(\d{1,4})(?:-(\d{1,4}))?\s*", item)
        if not span or not 1 <= int(span[1]) <= int(span[2] or span[1]) <= highest:
            raise MudriveError(
                f"{name} has {item!r} for its {noun}; give numbers from 1 to {highest}, as in 2 or 1-3,7"
            )
        numbers += range(int(span[1]), int(span[2] or span[1]) + 1)
    return list(dict.fromkeys(numbers))


def _physionet_files(subjects: Sequence[int], runs: Sequence[int]) -> list[RemoteFile]:
    folder = _cache("EEGBCI") / "files" / "eegmmidb" / "1.0.0"
    checksums = _checksums("mne", "data", "eegbci_checksums.txt")
    names = [f"S{subject:03}/S{subject:03}R{run:02}.edf" for subject in subjects for run in runs]
    return [RemoteFile(f"{_mirror('/eegmmidb') or _PHYSIONET_URL}/{n}", folder / n, checksums[n]) for n in names]


def _bnci_files(data_set: str, subjects: Sequence[int], sessions: Sequence[str]) -> list[RemoteFile]:
    prefix = "001-2014/A" if data_set == "bci-iv-2a" else "004-2014/B"
    cache, checksums = _cache("BNCI"), _checksums("host.recordings", "bnci_checksums.txt")
    remote = []
    for name in (f"{prefix}{subject:02}{session}.mat" for subject in subjects for session in sessions):
        places = [cache / folder / name for folder in _BNCI_FOLDERS]
        place = next((path for path in places if path.is_file()), places[0])
        remote.append(RemoteFile(f"{_mirror('') or _BNCI_URL}/{name}", place, checksums.get(name), start=b"MATLAB"))
    return remote


def _cache(sign: str) -> Path:
    from mne import get_config

    root = get_config(f"MNE_DATASETS_{sign}_PATH") or get_config("MNE_DATA") or "~/mne_data"
    return Path(root).expanduser() / f"MNE-{sign.lower()}-data"


def _mirror(folder: str) -> str | None:
    address = os.environ.get("MUDRIVE_MIRROR")
    return address.rstrip("/") + folder if address else None


def _checksums(package: str, *path: str) -> dict[str, str]:
    words = files(package).joinpath("/".join(path)).read_text().split()
    return dict(zip(words[::2], words[1::2], strict=True))
