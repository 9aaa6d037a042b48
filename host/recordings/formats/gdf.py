"""GDF 1 and 2. MNE takes a unit of µV for volts, and missing samples for the bottom of the range."""

import math
import struct
from fractions import Fraction
from pathlib import Path

import numpy as np

from host.recordings import graz
from host.recordings.contents import Contents
from host.recordings.formats import records
from host.recordings.formats.records import Scale, Signal
from host.recordings.limits import check_shape
from host.recordings.markers import is_openvibes_own
from host.recordings.recording import Event, ReadOptions
from host.recordings.text import decode_text

_SAMPLE_TYPES = {
    **{1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8"},
    **{16: "<f4", 17: "<f8", 279: records.INT24},
}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_EVENT_MODES = (1, 3, 5, 7)
_END_OF_EVENT = 0x8000


def read(path: Path, options: ReadOptions) -> Contents:
    data = path.read_bytes()
    records.refuse_converted_line_ends(path, data)
    if len(data) < 256:
        raise ValueError("it ends inside its header")
    version = float(data[4:8])
    stated_count, numerator, denominator, channel_count = struct.unpack_from("<qIIH", data, 236)
    check_shape(path, 0, channel_count)
    header_bytes = struct.unpack_from("<q", data, 184)[0] if version < 1.9 else 256 * (data[184] + 256 * data[185])
    if not 256 < 256 * (channel_count + 1) <= header_bytes <= len(data):
        raise ValueError("it ends inside its header, or has no channels")
    record_s = struct.unpack_from("<d", data, 244)[0] if version >= 2.21 else numerator / (denominator or 1)
    signals = _signals(data, version, channel_count)
    check_shape(path, stated_count * max(signal.per_record for signal in signals), channel_count)

    notes: list[str] = []
    body = memoryview(data)[header_bytes:]
    count = records.count_records(body, signals, stated_count, notes)
    parts = records.cut_records(body, signals, count)
    if count != stated_count:
        records.refuse_slipped_bytes(path, signals, parts)
        notes.append("GDF keeps its events after its last record, so they are lost")
    contents = records.gather(path, "GDF", list(zip(signals, parts, strict=True)), record_s=record_s, notes=notes)
    table = bytes(body[sum(part.size for part in parts) :]) if count == stated_count else b""
    if table.strip(records.PADDING):
        if table[0] not in _EVENT_MODES:
            raise records.damaged(path, "no event table follows its last record")
        contents.events = [*contents.events, *_events(table, version, contents.rate_hz, notes)]
    contents.person = graz.identify_person(path.name)
    return contents


def _signals(data: bytes, version: float, channel_count: int) -> list[Signal]:
    """Each field is stored for all channels before the next one."""
    unit = [("unit", "S8")] if version < 1.9 else [("unit", "S6"), ("unit_code", "<u2")]
    digital = "<i8" if version < 1.9 else "<f8"
    ranges = [("from", "<f8"), ("to", "<f8"), ("low", digital), ("high", digital)]
    fields = [("label", "S16"), ("sensor", "V80"), *unit, *ranges, ("filters", "V80"), ("n", "<u4"), ("type", "<u4")]
    header = np.frombuffer(data, np.dtype([(name, kind, (channel_count,)) for name, kind in fields]), 1, 256)[0]
    channels = [{name: header[name][index].item() for name, _ in fields} for index in range(channel_count)]
    if unknown := {channel["type"] for channel in channels} - set(_SAMPLE_TYPES):
        raise ValueError(f"its sample type {unknown.pop()} is not supported")
    return [
        Signal(
            label=decode_text(channel["label"].partition(b"\0")[0]).strip(),
            unit=_UNIT_CODES.get(channel.get("unit_code", 0)) or decode_text(channel["unit"]).strip("\0 "),
            sample_type=_SAMPLE_TYPES[channel["type"]],
            per_record=channel["n"],
            scale=_scale(*(float(channel[limit]) for limit in ("low", "high", "from", "to"))),
            valid_range=(channel["low"], channel["high"]),
        )
        for channel in channels
    ]


def _scale(low: float, high: float, physical_low: float, physical_high: float) -> Scale | None:
    limits = (low, high, physical_low, physical_high)
    if low == high or physical_low == physical_high or not all(map(math.isfinite, limits)):
        return Scale() if limits[:2] == limits[2:] else None
    if max(abs(low), abs(high)) <= 1 << 32 and max(abs(physical_low), abs(physical_high)) <= 1e7:
        return Scale(-low, (physical_high - physical_low) / (high - low), physical_low)
    # Subtracting a limit such as 3e38 would round the signal away.
    gain = (Fraction(physical_high) - Fraction(physical_low)) / (Fraction(high) - Fraction(low))
    return Scale(0.0, float(gain), float(Fraction(physical_low) - gain * Fraction(low)))


def _events(table: bytes, version: float, rate_hz: float, notes: list[str]) -> list[Event]:
    three_bytes, four_bytes = int.from_bytes(table[1:4], "little"), table[4:8].ljust(4, b"\0")
    if version < 1.94:
        event_rate_hz, count = three_bytes, struct.unpack("<I", four_bytes)[0]
    else:
        event_rate_hz, count = struct.unpack("<f", four_bytes)[0], three_bytes
    has_lengths = bool(table[0] & 2)
    if len(table) < 8 + (12 if has_lengths else 6) * count:
        notes.append("the event table is cut short, and left out")
        return []
    rate_hz = event_rate_hz if 1 <= event_rate_hz <= 1e7 else rate_hz
    positions = np.frombuffer(table, "<u4", count, 8).tolist()
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count).tolist() if has_lengths else [0] * count

    events: list[Event] = []
    open_events: dict[int, int] = {}
    has_end_codes = not is_openvibes_own(codes)
    for position, code, length in sorted(zip(positions, codes, lengths, strict=True)):
        onset_s = (position - 1) / rate_hz
        if has_end_codes and (index := open_events.pop(code - _END_OF_EVENT, None)) is not None:
            events[index] = events[index]._replace(duration_s=onset_s - events[index].onset_s)
        else:
            open_events[code] = len(events)
            events.append(Event(onset_s, length / rate_hz if length > 1 else 0.0, str(code)))
    return events
