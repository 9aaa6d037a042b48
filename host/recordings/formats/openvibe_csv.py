"""The event columns of OpenViBE's CSV, in which a cell holds every stimulation of its row, with colons between."""

import math
from collections.abc import Sequence

from firmware_bridge.arrays import Ints
from host.recordings.cells import parse_number
from host.recordings.recording import Event
from host.recordings.table import Heading
from host.recordings.timing import Clock

_KEYS = ("eventid", "eventdate", "eventduration")


def wrote(headings: Sequence[Heading]) -> bool:
    return headings[0].key.endswith("hz") and bool(find_event_columns(headings))


def find_event_columns(headings: Sequence[Heading]) -> list[int]:
    keys = [heading.key for heading in headings]
    return list(map(keys.index, _KEYS)) if set(_KEYS) <= set(keys) else []


def read_events(columns: Sequence[Sequence[str]], rows: Ints, rate_hz: float, clock: Clock | None) -> list[Event]:
    """An event is at its date, or at its row if it has none on the recording's clock."""
    ids, dates, durations = columns
    by_row, dates_s = [], []
    for index in (index for index, cell in enumerate(ids) if cell):
        codes = ids[index].split(":")
        lengths_s = _numbers(durations[index], len(codes))
        by_row += [Event(int(rows[index]) / rate_hz, *pair) for pair in zip(lengths_s, codes, strict=True)]
        dates_s += _numbers(dates[index], len(codes))
    if not clock:
        return by_row
    dated = zip(by_row, dates_s, clock.seconds_from_start(dates_s, rate_hz).tolist(), strict=True)
    return [event._replace(onset_s=onset_s) if date_s else event for event, date_s, onset_s in dated]


def _numbers(cell: str, count: int) -> list[float]:
    numbers = [number for part in cell.split(":") if math.isfinite(number := parse_number(part, ".") or 0.0)]
    return numbers if len(numbers) == count else [0.0] * count
