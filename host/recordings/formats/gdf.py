"""GDF 1 and 2. MNE takes a unit of µV for volts, and missing samples for the bottom of the range."""

import struct
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.units import uv_per_unit
from host.recordings import graz
from host.recordings.contents import Contents
from host.recordings.limits import check_shape
from host.recordings.recording import Event, ReadOptions

_SAMPLE_TYPES = {1: "i1", 2: "u1", 3: "<i2", 4: "<u2", 5: "<i4", 6: "<u4", 7: "<i8", 8: "<u8", 16: "<f4", 17: "<f8"}
_UNIT_CODES = {4256: "V", 4274: "mV", 4275: "uV", 4276: "nV"}
_END_OF_EVENT = 0x8000


def read(path: Path, options: ReadOptions) -> Contents:
    data = path.read_bytes()
    version = float(data[4:8])
    record_count, numerator, denominator, channel_count = struct.unpack_from("<qIIH", data, 236)
    check_shape(path, 0, channel_count)
    header_bytes = struct.unpack_from("<q", data, 184)[0] if version < 1.9 else 256 * (data[184] + 256 * data[185])
    record_s = struct.unpack_from("<d", data, 244)[0] if version >= 2.21 else numerator / denominator
    header = _channel_header(data, version, channel_count)

    units = [unit.decode("latin-1").strip("\0 ") for unit in header["unit"]]
    if version >= 1.9:
        units = [_UNIT_CODES.get(code, unit) for code, unit in zip(header["unit_code"].tolist(), units, strict=True)]
    counts = header["count"].tolist()
    voltages = [index for index, unit in enumerate(units) if uv_per_unit(unit) and counts[index]]
    candidates = voltages or [index for index, unit in enumerate(units) if unit in ("", "?")]
    if not candidates:
        raise ValueError("no channel holds a voltage")
    per_record = Counter(counts[index] for index in candidates).most_common(1)[0][0]
    kept = [index for index in candidates if counts[index] == per_record]
    check_shape(path, record_count * per_record, len(kept))

    if unknown := set(header["type"].tolist()) - set(_SAMPLE_TYPES):
        raise ValueError(f"its sample type {unknown.pop()} is not supported")
    record = np.dtype([(str(i), _SAMPLE_TYPES[kind], (counts[i],)) for i, kind in enumerate(header["type"].tolist())])
    if record_count < 0 or len(data) < header_bytes + record_count * record.itemsize:
        raise ValueError("it ends before its last sample")
    records = np.frombuffer(data, record, record_count, header_bytes)
    samples = np.column_stack([records[str(index)].ravel() for index in kept]).astype(np.float64)
    low, high, physical_low, physical_high = (header[key][kept] for key in ("low", "high", "from", "to"))
    samples[(samples <= low) | (samples >= high)] = np.nan  # GDF's mark for a missing or saturated sample
    samples = (samples - low) * ((physical_high - physical_low) / (high - low)) + physical_low
    samples *= [uv_per_unit(units[index]) or 1.0 for index in kept]

    labels = [label.decode("latin-1").partition("\0")[0].strip() for label in header["label"]]
    contents = Contents(
        format="GDF",
        channels=[labels[index] for index in kept],
        rate_hz=per_record / record_s,
        samples=samples,
        unit_stated=bool(voltages),
        events=_events(data[header_bytes + records.nbytes :], version, per_record / record_s),
        person=graz.identify_person(path.name),
    )
    contents.note_left_out([label for index, label in enumerate(labels) if index not in kept])
    return contents


def _channel_header(data: bytes, version: float, channel_count: int) -> Any:
    """Each field is stored for all channels before the next one."""
    unit = [("unit", "S8")] if version < 1.9 else [("unit", "S6"), ("unit_code", "<u2")]
    digital = "<i8" if version < 1.9 else "<f8"
    ranges = [("from", "<f8"), ("to", "<f8"), ("low", digital), ("high", digital)]
    fields = [
        ("label", "S16"),
        ("sensor", "V80"),
        *unit,
        *ranges,
        ("filters", "V80"),
        ("count", "<u4"),
        ("type", "<u4"),
    ]
    return np.frombuffer(data, np.dtype([(name, kind, (channel_count,)) for name, kind in fields]), 1, 256)[0]


def _events(table: bytes, version: float, rate_hz: float) -> list[Event]:
    if not table:
        return []
    three_bytes = int.from_bytes(table[1:4], "little")
    if version < 1.94:
        event_rate_hz, count = three_bytes, struct.unpack_from("<I", table, 4)[0]
    else:
        event_rate_hz, count = struct.unpack_from("<f", table, 4)[0], three_bytes
    rate_hz = event_rate_hz or rate_hz
    positions = np.frombuffer(table, "<u4", count, 8).tolist()
    codes = np.frombuffer(table, "<u2", count, 8 + 4 * count).tolist()
    lengths = np.frombuffer(table, "<u4", count, 8 + 8 * count).tolist() if table[0] & 2 else [0] * count

    events: list[Event] = []
    open_events: dict[int, int] = {}
    for position, code, length in sorted(zip(positions, codes, lengths, strict=True)):
        onset_s = (position - 1) / rate_hz
        if (index := open_events.pop(code - _END_OF_EVENT, None)) is not None:
            events[index] = events[index]._replace(duration_s=onset_s - events[index].onset_s)
        else:
            open_events[code] = len(events)
            events.append(Event(onset_s, length / rate_hz if length > 1 else 0.0, str(code)))
    return events
