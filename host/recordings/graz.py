"""The Graz protocol, its GDF event codes, and the two BCI Competition IV data sets that follow it."""

import re
from bisect import bisect_right
from collections.abc import Sequence

from edge.decoding import REST, canonical_name
from host.recordings.contents import Contents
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

_TRIAL_START, _FEEDBACK, _TRIAL_END, _IDLE_EYES_OPEN = "768", "781", "800", "276"
_LONGEST_ARROW_S = 2.0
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


def apply_protocol(contents: Contents, given_codes: Sequence[str]) -> None:
    """Give each cue the length of its imagery, not of its arrow, and make the idle time before it rest."""
    codes = {event.label for event in contents.events}
    if not (contents.format == "GDF" or _TRIAL_START in codes) or not codes & {*CLASSES, UNKNOWN_CUE}:
        return
    events = sorted(contents.events)
    onsets = [event.onset_s for event in events]
    for index, event in enumerate(events):
        if _is_cue(event) and event.duration_s <= _LONGEST_ARROW_S:
            later = events[bisect_right(onsets, event.onset_s) :][:32]
            events[index] = event._replace(duration_s=_imagery_end_s(event, later) - event.onset_s)
    contents.events = events
    if codes & {*CLASSES, *given_codes}:  # with no class at all, training lists the codes instead
        contents.meanings = {**CLASSES, _IDLE_EYES_OPEN: REST}
        contents.events = events + rests_before([event for event in events if _is_cue(event)])
        contents.notes.append("Graz protocol: a cue lasts as long as its imagery, and the idle time before it is rest")


def rests_before(cues: Sequence[Event], start_s: float = 0.0) -> list[Event]:
    rests = []
    for cue in cues:
        onset_s = max(start_s, cue.onset_s - _LONGEST_REST_S)
        if cue.onset_s - onset_s >= _SHORTEST_REST_S:
            rests.append(Event(onset_s, cue.onset_s - onset_s, REST))
        start_s = cue.end_s + _REBOUND_S
    return rests


def _is_cue(event: Event) -> bool:
    return event.label in CLASSES or event.label == UNKNOWN_CUE


def _imagery_end_s(cue: Event, later: Sequence[Event]) -> float:
    for event in later:
        if event.label == _FEEDBACK and event.duration_s > 0:
            return event.end_s
        if event.label == _TRIAL_END:
            return event.onset_s
        if event.label == _TRIAL_START or _is_cue(event):
            return min(event.onset_s, cue.onset_s + IMAGERY_S)
    return cue.onset_s + IMAGERY_S
