"""The files that a BIDS folder keeps about a recording."""

import csv
from pathlib import Path

from firmware_bridge.units import uv_per_unit
from host.recordings.contents import Contents
from host.recordings.limits import MOST_EVENTS_FILE_BYTES, check_bytes
from host.recordings.text import decode_text

_RECORDING_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set")
_DEEPEST = 4  # eeg, session, subject, data set


def find_recordings(folder: Path) -> list[Path]:
    """Of a data set, a subject or a session."""
    paths = (path for depth in range(_DEEPEST) for path in folder.glob("*/" * depth + "sub-*_eeg.*"))
    return sorted(
        path
        for path in paths
        if path.suffix in _RECORDING_SUFFIXES and not {"derivatives", "sourcedata"} & {*path.relative_to(folder).parts}
    )


def find_table(path: Path, kind: str) -> Path | None:
    """The nearest `events` or `channels` table whose name holds only parts of the recording's, up to the top folder."""
    if not path.name.startswith("sub-"):
        return None
    entities = set(path.stem.split("_"))
    folders = path.absolute().parents[:_DEEPEST]
    top = next((n for n, folder in enumerate(folders) if (folder / "dataset_description.json").is_file()), 0)
    for folder in folders[: top + 1]:
        tables = [table for table in folder.glob(f"*_{kind}.tsv") if set(table.stem.split("_")[:-1]) <= entities]
        if tables:
            return max(tables, key=lambda table: (len(table.name), table.name))
    return None


def apply_channels_table(path: Path, contents: Contents) -> None:
    """Leave out what it calls bad or not EEG, and take its units where the recording states none."""
    if not (table := find_table(path, "channels")):
        return
    check_bytes(table, table.stat().st_size, MOST_EVENTS_FILE_BYTES)
    lines = decode_text(table.read_bytes()).lstrip("\ufeff").splitlines()
    rows = {row.get("name", "").strip(): row for row in csv.DictReader(lines, delimiter="\t", restval="")}
    kinds, states, units = (
        [rows.get(name, {}).get(column, "").strip() for name in contents.channels]
        for column in ("type", "status", "units")
    )
    eeg = [index for index, kind in enumerate(kinds) if kind.upper() == "EEG"]
    if not eeg:
        contents.notes.append(f"{table.name} calls none of these channels EEG, and is not used")
        return
    scales = {uv_per_unit(units[index]) for index in eeg}
    if not contents.unit_stated and len(scales) == 1 and (scale := scales.pop()):
        contents.samples *= scale
        contents.unit_stated = True
    others = {index: kind for index, kind in enumerate(kinds) if kind.upper() not in ("EEG", "N/A", "")}
    bad = {index: "bad" for index, state in enumerate(states) if state.lower() == "bad"}
    contents.leave_out({index: f"{reason} in {table.name}" for index, reason in (others | bad).items()})
