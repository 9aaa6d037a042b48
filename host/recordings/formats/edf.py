"""EDF, EDF+ and BDF, as recorders leave them. The libraries take a damaged file for a cut one, or refuse both."""

import math
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from firmware_bridge.arrays import Floats
from host.recordings.contents import Contents
from host.recordings.formats import records
from host.recordings.formats.records import PADDING, Bytes, Scale, Signal
from host.recordings.limits import check_shape
from host.recordings.recording import Event, ReadOptions
from host.recordings.text import decode_text

# Label, sensor, unit, physical range, digital range, filters, samples a record.
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8)
_ANNOTATIONS = re.compile("[EB]DF Annotations", re.IGNORECASE)
_ANNOTATION = re.compile(rb"([+-]\d{1,12}(?:[.,]\d*)?)(?:\x15(\d{0,12}(?:[.,]\d*)?))?\x14([^\0]*)")
_LOOSEST_STAMP_S = 2.0  # the OpenBCI GUI stamps records with the whole seconds of the wall clock


def read(path: Path, options: ReadOptions) -> Contents:
    data = path.read_bytes()
    records.refuse_converted_line_ends(path, data)
    is_bdf = data.startswith(b"\xff")
    signals = _signals(path, data, records.INT24 if is_bdf else "<i2")
    body = memoryview(data)[max(256 * (len(signals) + 1), int(_number(data[184:192]))) :]
    record_s, stated_count = _number(data[244:252]), int(_number(data[236:244]))
    notes: list[str] = []
    parts = records.cut_records(body, signals, _count_records(body, signals, stated_count, notes))

    texts = [part for signal, part in zip(signals, parts, strict=True) if _ANNOTATIONS.match(signal.label)]
    if not texts and len(body) != sum(part.size for part in parts):
        records.refuse_slipped_bytes(path, signals, parts)
    stamps_s = _stamps_s(path, texts[0], record_s) if texts else np.zeros(1)
    pauses_s = _pauses_s(path, stamps_s, record_s, notes, exact=data[195:197] == b"+D") if texts else None
    others = [
        (signal, part) for signal, part in zip(signals, parts, strict=True) if not _ANNOTATIONS.match(signal.label)
    ]
    contents = records.gather(
        path, "BDF" if is_bdf else "EDF", others, record_s=record_s, notes=notes, pauses_s=pauses_s
    )
    contents.events = [*contents.events, *(event for part in texts for event in _annotations(part, stamps_s[0]))]
    return contents


def _signals(path: Path, data: bytes, sample_type: str) -> list[Signal]:
    if len(data) < 256 or len(data) < 256 * (1 + (count := int(_number(data[252:256])))):
        raise ValueError("it ends inside its header")
    check_shape(path, 0, count)
    starts = 256 + count * np.cumsum([0, *_FIELD_BYTES])
    signals = []
    for index in range(count):
        label, _, unit, physical_low, physical_high, low, high, _, per_record = (
            data[start + index * size : start + (index + 1) * size]
            for start, size in zip(starts.tolist(), _FIELD_BYTES, strict=False)
        )
        name = _text(label)
        scale = None if _ANNOTATIONS.match(name) else _scale(*map(_number, (low, high, physical_low, physical_high)))
        signals.append(Signal(name, _text(unit), sample_type, int(_number(per_record)), scale))
    if not any(signal.per_record for signal in signals) or any(signal.per_record < 0 for signal in signals):
        raise ValueError("its header gives its records no length")
    return signals


def _scale(low: float, high: float, physical_low: float, physical_high: float) -> Scale | None:
    gain = (physical_high - physical_low) / (high - low) if high != low else 0.0
    return Scale(physical_high / gain - high, gain) if gain and math.isfinite(gain) else None


def _text(field: bytes) -> str:
    return decode_text(field.partition(b"\0")[0]).strip()


def _number(field: bytes) -> float:
    try:
        return float(_text(field).replace(",", ".") or 0)
    except ValueError:
        raise ValueError(f"its header has {_text(field)!r} where a number belongs") from None


def _count_records(body: memoryview, signals: Sequence[Signal], stated: int, notes: list[str]) -> int:
    """Without padding, and with the records that were written after the header's count was last updated."""
    size = sum(signal.record_bytes for signal in signals)
    count = records.count_records(body, signals, stated, notes)
    if stated == count and (beyond := bytes(body[count * size :]).rstrip(PADDING)):
        count = min(len(body) // size, count + -(-len(beyond) // size))
        notes.append(f"the header counts {stated:,} records, but more follows; {count:,} are whole, and read")
    written = count
    while written > 1 and not bytes(body[(written - 1) * size : written * size]).strip(b"\0"):
        written -= 1
    if written < count or (stated == count and not beyond and len(body) > count * size):
        notes.append(f"padding at the end, left out: {len(body) - written * size:,} bytes")
    return written


def _stamps_s(path: Path, texts: Bytes, record_s: float) -> Floats:
    """Each record's annotations begin with its time. A byte too many or too few anywhere before it shows here."""
    stamps_s: list[float] = []
    for number, text in enumerate(map(bytes, texts), start=1):
        match = _ANNOTATION.match(text)
        if not match and text.strip(PADDING):
            raise records.damaged(path, f"record {number:,} does not begin with its time stamp")
        is_stamp = match and match[3][:1] in (b"", b"\x14")  # some recorders start with an event, or with nothing
        stamps_s.append(_number(match[1]) if match and is_stamp else stamps_s[-1] + record_s if stamps_s else 0.0)
    return np.array(stamps_s)


def _pauses_s(path: Path, stamps_s: Floats, record_s: float, notes: list[str], *, exact: bool) -> Floats:
    late_s = np.diff(stamps_s, prepend=stamps_s[0] - record_s) - record_s
    if late_s.min() < -record_s - _LOOSEST_STAMP_S:
        raise ValueError(f"its time runs backwards at record {late_s.argmin() + 1:,}")
    paused = late_s > (1e-3 if exact and late_s.min() > -1e-3 else _LOOSEST_STAMP_S)
    if (np.abs(late_s[~paused]) > 0.01).any():
        notes.append("the records' time stamps are loose; records that are not seconds apart are read back to back")
    return np.where(paused, late_s, 0.0)


def _annotations(texts: Bytes, start_s: float) -> list[Event]:
    return [
        Event(_number(onset) - float(start_s), _number(duration), decode_text(label))
        for text in map(bytes, texts)
        for onset, duration, labels in _ANNOTATION.findall(text)
        for label in labels.split(b"\x14")[:-1]
        if label
    ]
