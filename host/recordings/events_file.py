"""Events kept in a file of their own: a table of onsets and labels, or a competition's list of true labels."""

import re
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host.recordings import graz
from host.recordings.cells import parse_time_s
from host.recordings.contents import Contents
from host.recordings.events import tidy_code
from host.recordings.limits import MOST_EVENTS_FILE_BYTES, check_bytes
from host.recordings.recording import Event
from host.recordings.table import Table, seconds_per_unit

# Each in order of preference.
_ONSET = ("onset", "start", "starttime", "begin", "time", "timestamp", "t", "sample", "sampleindex", "latency")
_ON_THE_RECORDINGS_CLOCK = ("time", "timestamp", "t")
_IN_SAMPLES = ("sample", "sampleindex", "latency")
_DURATION = ("duration", "length")
_END = ("end", "endtime", "stop", "offset")
_LABEL = ("label", "class", "trialtype", "event", "marker", "description", "condition", "type", "code", "value")


def find_sidecar(path: Path) -> Path | None:
    """run1_events.csv beside run1.edf, BIDS's sub-1_events.tsv beside sub-1_eeg.edf, or A01E.mat beside A01E.gdf."""
    stem = re.escape(Path(path.name.removesuffix(".gz")).stem.removesuffix("_eeg"))
    pattern = re.compile(rf"{stem}(_eeg)?[._-]events\.(csv|tsv|txt)", re.IGNORECASE)
    found = sorted(other for other in path.parent.glob("*") if pattern.fullmatch(other.name))
    if len(found) > 1:
        raise MudriveError(f"{path} has two events files, {found[0].name} and {found[1].name}; name one with --events")
    labels = path.with_suffix(".mat")
    if not found and path.suffix.lower() == ".gdf" and labels.is_file() and labels.stat().st_size < 1 << 16:
        return labels
    return found[0] if found else None


def apply_events_file(path: Path, contents: Contents) -> None:
    """Its events take the place of the recording's own."""
    if not path.is_file():
        raise MudriveError(f"there is no events file {path}; correct the path")
    check_bytes(path, path.stat().st_size, MOST_EVENTS_FILE_BYTES)
    if path.suffix.lower() == ".mat":
        contents.events = _label_cues(path, contents)
    else:
        contents.events = _read_table(Table(path), contents)
    contents.notes.append(f"the events come from {path.name}")


def _label_cues(path: Path, contents: Contents) -> list[Event]:
    from scipy.io import loadmat

    try:
        codes = [str(768 + int(label)) for label in loadmat(path)["classlabel"].ravel()]
    except Exception as error:  # scipy raises every kind of error for a damaged file
        raise MudriveError(f"{path} has no readable classlabel; give the competition's file of true labels") from error
    events = sorted(contents.events)
    cues = [index for index, event in enumerate(events) if event.label in (graz.UNKNOWN_CUE, *graz.CLASSES)]
    if len(cues) != len(codes) or not set(codes) <= set(graz.CLASSES):
        raise MudriveError(
            f"{path} has {len(codes)} labels, and the recording needs {len(cues)}, each from 1 to 4; give its own file"
        )
    for index, code in zip(cues, codes, strict=True):
        if events[index].label not in (graz.UNKNOWN_CUE, code):
            raise MudriveError(f"{path} contradicts the recording's own cues; give its own file")
        events[index] = events[index]._replace(label=code)
    return events


def _read_table(table: Table, contents: Contents) -> list[Event]:
    keys = [heading.key for heading in table.headings]
    onset, duration, end, label = (
        next((keys.index(key) for key in names if key in keys), None) for names in (_ONSET, _DURATION, _END, _LABEL)
    )
    if onset is None or label is None:
        found = ", ".join(heading.text for heading in table.headings) or "no header row"
        raise MudriveError(f"the events file {table.path} has {found}; head its columns onset, duration and label")
    timed = [index for index in (onset, duration, end) if index is not None]
    numbers, texts = table.read(set(timed) - table.text_columns, {label, *(table.text_columns & set(timed))})
    if table.notes:
        raise MudriveError(f"the last line of {table.path} is cut short; complete or remove it")

    clock = contents.clock if keys[onset] in _ON_THE_RECORDINGS_CLOCK else None
    unit_s = seconds_per_unit(table.headings[onset].unit) or (clock.unit_s if clock else 1.0)
    if keys[onset] in _IN_SAMPLES and not table.headings[onset].unit:
        unit_s = 1 / contents.rate_hz

    def seconds(index: int) -> Floats:
        if index in numbers:
            return numbers[index] * (seconds_per_unit(table.headings[index].unit) or unit_s)
        times_s = [parse_time_s(cell) for cell in texts[index]]
        if None in times_s:
            raise MudriveError(
                f"{table.path} has {texts[index][times_s.index(None)]!r} under {table.name(index)}; write it in seconds"
            )
        return np.array(times_s)

    onsets_s = seconds(onset)
    lengths_s = seconds(duration) if duration is not None else seconds(end) - onsets_s if end is not None else 0.0
    ends_s = onsets_s + np.nan_to_num(lengths_s)
    if clock:
        onsets_s, ends_s = (clock.seconds_from_start(times, contents.rate_hz) for times in (onsets_s, ends_s))
    events = [
        Event(onset_s, end_s - onset_s, tidy_code(code))
        for onset_s, end_s, code in zip(onsets_s.tolist(), ends_s.tolist(), texts[label], strict=True)
        if code.lower() not in ("", "n/a")
    ]
    for event in events:
        if not (-1 <= event.onset_s <= contents.duration_s + 1 and event.duration_s >= 0):
            raise MudriveError(
                f"{table.path} puts {event.label} at {event.onset_s:g} s for {event.duration_s:g} s, in a recording of "
                f"{contents.duration_s:g} s; correct it, or state the unit as in `onset (ms)` or `sample`"
            )
    return events
