"""From a file's codes and markers to events with a class and a duration."""

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np

from edge.decoding import REST
from firmware_bridge.arrays import Ints
from host.recordings.markers import BOOKKEEPING, Role, code_key, is_bare_code
from host.recordings.recording import Event

_SPELLINGS = {
    REST: ("rest", "idle"),
    "left": ("left", "left hand"),
    "right": ("right", "right hand"),
    "hands": ("hands", "both hands"),
    "feet": ("feet", "both feet", "foot"),
    "tongue": ("tongue",),
}
_CLASS_OF = {spelling.replace(" ", ""): name for name, spellings in _SPELLINGS.items() for spelling in spellings}
_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?(e[+-]?\d{1,2})?", re.IGNORECASE)
_LONGEST_PULSE_S = 0.2
_SAME_MOMENT_S = 0.05


@lru_cache(maxsize=4096)
def tidy_code(text: str) -> str:
    """One spelling per code: `2.000` is `2`, `S  1` is `S1` and `Left` is `left`."""
    code = " ".join(unicodedata.normalize("NFKC", text).split())
    if _NUMBER.fullmatch(code):
        return f"{float(code.replace(',', '.')) + 0:.15g}"
    return code.replace(" ", "").upper() if is_bare_code(code) else code.lower().rstrip(".")


def usual_class(label: str) -> str | None:
    return _CLASS_OF.get(re.sub(r"[ _-]", "", label.lower()))


def find_classes(codes: Collection[str], meanings: Mapping[str, str], given: Mapping[str, str]) -> dict[str, str]:
    """Of the codes that have one. The user's word wins, whether it names a code or the class that it would have had."""
    stated = {code: given[key] for code in codes if (key := code_key(tidy_code(code))) in given}
    taken = set(stated.values()) - {REST}  # a protocol's own code for such a class is then something else
    known = {code: meanings[code] if meanings.get(code) not in (None, *taken) else usual_class(code) for code in codes}
    return {code: given.get(name, name) for code, name in known.items() if name} | stated


def stretches(codes: Sequence[str], rate_hz: float, rows: Ints | None = None) -> list[Event]:
    """One event for each stretch of samples with the same code. Blank samples have none."""
    rows = np.arange(len(codes)) if rows is None else rows
    events, start = [], 0
    for code, group in groupby(map(tidy_code, codes)):
        stop = start + sum(1 for _ in group)
        if code not in ("", "nan", "n/a"):
            events.append(Event(int(rows[start]) / rate_hz, int(rows[stop - 1] + 1 - rows[start]) / rate_hz, code))
        start = stop
    return events


def events_from_column(codes: Sequence[str], rate_hz: float, rows: Ints | None = None) -> list[Event]:
    """A label column holds each code for as long as it applies. A trigger column has pulses, with 0 between."""
    events = stretches(codes, rate_hz, rows)
    marked = [event for event in events if event.label != "0"]
    if all(event.duration_s <= _LONGEST_PULSE_S for event in marked):
        return [event._replace(duration_s=0.0) for event in marked]
    return events


def extend_markers(events: Sequence[Event], roles: Mapping[str, Role], end_s: float) -> list[Event]:
    """A point marker lasts until the next marker. The last one lasts no longer than the others of its code.

    Bookkeeping stays a point, and a recorder's status ends nothing.
    """
    onsets = sorted(event.onset_s for event in events if roles[event.label] is not Role.STATUS)
    longest_s: dict[str, float] = {}
    extended = []
    for onset_s, duration_s, code in sorted(set(events)):
        if duration_s == 0 and roles[code] not in BOOKKEEPING:
            following = bisect_right(onsets, onset_s + _SAME_MOMENT_S)
            duration_s = onsets[following] - onset_s if following < len(onsets) else longest_s.get(code, np.inf)
        longest_s[code] = max(duration_s, longest_s.get(code, 0.0))
        extended.append(Event(onset_s, min(duration_s, max(0.0, end_s - onset_s)), code))
    return extended


def within(events: Sequence[Event], end_s: float) -> list[Event]:
    """Cut off what lies before the first sample or after the last."""
    return [
        event if event.onset_s >= 0 else Event(0.0, min(event.end_s, end_s), event.label)
        for event in events
        if event.onset_s < end_s and (event.onset_s >= 0 or event.end_s > 0)
    ]
