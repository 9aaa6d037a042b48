"""The bytes of a recording, in XDF 1.0. Every chunk stands alone, so a file that is cut short still opens."""

import os
import struct
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from firmware_bridge.arrays import Floats

FORMAT_VERSION = 1

MarkerStream: TypeAlias = Literal["cues", "commands", "states", "decoder"]

_MAGIC = b"XDF:"
_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 1, 2, 3, 4, 6
_EEG_ID = 1
_MARKER_IDS: dict[MarkerStream, int] = {"cues": 2, "commands": 3, "states": 4, "decoder": 5}
_CHUNK_START = struct.Struct("<BIH")  # the length's width, which is always 4 here; the length; the tag


class Layout(NamedTuple):
    channels: Sequence[str]
    rate_hz: float
    rail_uv: Sequence[float]


class Marker(NamedTuple):
    stream: MarkerStream
    sample: int
    text: str


def encode_header(layout: Layout, *, started: str, model_sha256: str | None) -> bytes:
    eeg = _stream_info("mudrive", "EEG", len(layout.channels), layout.rate_hz, "double64")
    description = SubElement(eeg, "desc")
    SubElement(description, "channels").extend(
        _element("channel", label=name, unit="microvolts", type="EEG") for name in layout.channels
    )
    rails = " ".join(repr(float(rail_uv)) for rail_uv in layout.rail_uv)
    description.append(
        _element("mudrive", format_version=FORMAT_VERSION, rail_uv=rails, model_sha256=model_sha256 or "")
    )
    infos = {_EEG_ID: eeg} | {
        number: _stream_info(f"mudrive-{name}", "Markers", 1, 0, "string") for name, number in _MARKER_IDS.items()
    }
    header = _MAGIC + _chunk(_FILE_HEADER, _xml(_element("info", version="1.0", datetime=started)))
    for number, info in infos.items():
        header += _chunk(_STREAM_HEADER, struct.pack("<I", number) + _xml(info))
        # All streams share one clock, but readers warn unless they are told so.
        header += _chunk(_CLOCK_OFFSET, struct.pack("<Idd", number, 0.0, 0.0))
    return header


def encode_samples(samples_uv: Floats, *, first_sample: int, rate_hz: float) -> bytes:
    """In double precision, so that a replay computes exactly what was computed live."""
    rows = np.empty(len(samples_uv), [("width", "u1"), ("t", "<f8"), ("uv", "<f8", samples_uv.shape[1:])])
    rows["width"], rows["uv"] = 8, samples_uv
    rows["t"] = np.arange(first_sample, first_sample + len(rows)) / rate_hz
    return _chunk(_SAMPLES, struct.pack("<IBI", _EEG_ID, 4, len(rows)) + rows.tobytes())


def encode_marker(marker: Marker, *, rate_hz: float) -> bytes:
    text = marker.text.encode(errors="replace")
    start = struct.pack("<IBBBdBI", _MARKER_IDS[marker.stream], 1, 1, 8, marker.sample / rate_hz, 4, len(text))
    return _chunk(_SAMPLES, start + text)


def encode_footer(sample_count: int, *, rate_hz: float) -> bytes:
    last_s = max(0, sample_count - 1) / rate_hz
    info = _element("info", first_timestamp=0, last_timestamp=last_s, sample_count=sample_count)
    return _chunk(_STREAM_FOOTER, struct.pack("<I", _EEG_ID) + _xml(info))


def cut_torn_end(path: Path) -> None:
    """Remove the part of a chunk that a power cut or a full disk left, which readers would trip over."""
    with path.open("r+b") as file:
        size, end = os.fstat(file.fileno()).st_size, len(_MAGIC)
        if file.read(end) != _MAGIC:
            return
        while len(start := os.pread(file.fileno(), _CHUNK_START.size, end)) == _CHUNK_START.size:
            width, length, _ = _CHUNK_START.unpack(start)
            if width != 4 or end + 5 + length > size:
                break
            end += 5 + length
        if end < size:
            file.truncate(end)


def _stream_info(name: str, kind: str, channel_count: int, rate_hz: float, value_format: str) -> Element:
    return _element(
        "info", name=name, type=kind, channel_count=channel_count, nominal_srate=rate_hz, channel_format=value_format
    )


def _element(tag: str, /, **children: object) -> Element:
    element = Element(tag)
    for name, value in children.items():
        SubElement(element, name).text = str(value)
    return element


def _xml(element: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(element, encoding="unicode").encode()


def _chunk(tag: int, content: bytes) -> bytes:
    return _CHUNK_START.pack(4, len(content) + 2, tag) + content
