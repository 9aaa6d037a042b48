"""The Graz protocol, its GDF event codes, and the two BCI Competition IV data sets that follow it."""

import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence

from edge.decoding import REST, canonical_name
from host.recordings.contents import Contents
from host.recordings.events import find_classes
from host.recordings.markers import code_key, uses_gdf_codes
from host.recordings.recording import Event

CLASSES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
UNKNOWN_CUE = "783"
IMAGERY_S = 4.0

_EOG = ("EOG1", "EOG2", "EOG3")
CHANNELS_2A = (
    *("Fz", "FC3", "FC1", "FCz", "FC2", "FC4", "C5", "C3", "C1", "Cz", "C2", "C4", "C6"),
    *("CP3", "CP1", "CPz", "CP2", "CP4", "P1", "Pz", "P2", "POz", *_EOG),
)
CHANNELS_2B = ("C3", "Cz", "C4", *_EOG)

_CUES = {*map(str, range(769, 781)), UNKNOWN_CUE}
_TRIAL_STARTS, _TRIAL_ENDS = ("768", "32773"), ("800", "32774")
_FEEDBACK, _IDLE_EYES_OPEN = "781", "276"
_LONGEST_ARROW_S = 2.0
_SHORTEST_IMAGERY_S = 0.05  # a marker that comes sooner belongs to the same moment as the cue
_REBOUND_S = 1.5  # rhythms overshoot when imagery ends, which is not rest
_SHORTEST_REST_S, _LONGEST_REST_S = 1.0, 4.0


def identify_person(file_name: str) -> str | None:
    """A01T is subject 1 of data set 2a; B04T and B0402T are subject 4 of 2b."""
    match = re.match(r"(?:(A)0([1-9])|(B)0([1-9])(?:0[1-5])?)[TE](?![a-z])", file_name, re.IGNORECASE)
    return f"bci-iv-2{(match[1] or match[3]).lower()}:{match[2] or match[4]}" if match else None


def has_2a_montage(labels: Sequence[str]) -> bool:
    """Its files name five sites and call the other seventeen `EEG`."""
    names = [canonical_name(label) for label in labels[:22]]
    if len(labels) != len(CHANNELS_2A) or "EEG" not in names or "Cz" not in names:
        return False
    return all(name in ("EEG", site) for name, site in zip(names, CHANNELS_2A, strict=False))


def apply_protocol(contents: Contents, given: Mapping[str, str]) -> None:
    """Give each cue the length of its imagery, not of its arrow. Without a rest cue, the time before each is rest."""
    keys = {event.label: code_key(event.label) for event in contents.events}
    cues = {code for code, key in keys.items() if key in _CUES}
    if not cues or not uses_gdf_codes(contents.format, keys):
        return
    events = sorted(contents.events)
    landmarks = (*_CUES, *_TRIAL_STARTS, *_TRIAL_ENDS, _FEEDBACK)
    marks = [event._replace(label=keys[event.label]) for event in events if keys[event.label] in landmarks]
    onsets = [mark.onset_s for mark in marks]
    for index, event in enumerate(events):
        if event.label in cues and event.duration_s <= _LONGEST_ARROW_S:
            first = bisect_right(onsets, event.onset_s + _SHORTEST_IMAGERY_S)
            events[index] = event._replace(duration_s=_imagery_end_s(event, marks[first : first + 32]) - event.onset_s)
    contents.events = events
    if not set(keys.values()) & {*CLASSES, *given}:  # with no class at all, training lists the codes instead
        return
    known = {**CLASSES, _IDLE_EYES_OPEN: REST}
    contents.meanings = {code: known[key] for code, key in keys.items() if key in known} | dict(contents.meanings)
    note = "Graz protocol: a cue lasts as long as its imagery"
    if REST not in find_classes(cues, contents.meanings, given).values():
        contents.events = events + rests_before([event for event in events if event.label in cues])
        note += ", and the idle time before it is rest"
    contents.notes.append(note)


def rests_before(cues: Sequence[Event], start_s: float = 0.0) -> list[Event]:
    rests = []
    for cue in cues:
        onset_s = max(start_s, cue.onset_s - _LONGEST_REST_S)
        if cue.onset_s - onset_s >= _SHORTEST_REST_S:
            rests.append(Event(onset_s, cue.onset_s - onset_s, REST))
        start_s = cue.end_s + _REBOUND_S
    return rests


def _imagery_end_s(cue: Event, later: Sequence[Event]) -> float:
    for event in later:
        if event.label == _FEEDBACK and event.duration_s > 0:
            return event.end_s
        if event.label in _TRIAL_ENDS:
            return event.onset_s
        if event.label in (*_TRIAL_STARTS, *_CUES):
            return min(event.onset_s, cue.onset_s + IMAGERY_S)
    return cue.onset_s + IMAGERY_S
