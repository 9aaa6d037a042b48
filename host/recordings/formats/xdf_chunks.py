"""The whole chunks of an XDF file. pyxdf fills a torn chunk with the sample before, or stops at it."""

import re
import zlib
from pathlib import Path

from host.recordings.limits import MOST_FILE_BYTES, check_bytes

_MAGIC = b"XDF:"
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_EMPTY_MARKERS = (b"\x01\0", b"\x04\0\0\0\0")
_STREAM_HEADER, _SAMPLES = b"\2\0", b"\3\0"
_PAGE_BYTES = 4096
_MOST_HONEST_ZEROS = 256


def whole_chunks(path: Path) -> tuple[bytes, int]:
    """The file without what is torn, and how many bytes that was."""
    data = path.read_bytes()
    if data.startswith(b"\x1f\x8b"):
        data = zlib.decompressobj(wbits=31).decompress(data, MOST_FILE_BYTES + 1)
        check_bytes(path, len(data))
    if not data.startswith(_MAGIC):
        raise ValueError("it does not start with XDF:")
    written = _written_length(data)
    spans, start, at = [], 0, len(_MAGIC)
    channel_counts: dict[bytes, int] = {}
    while at < len(data):
        width = data[at]
        length = int.from_bytes(data[at + 1 : at + 1 + width], "little")
        end = at + 1 + width + length
        whole = end <= written or (end <= len(data) and data.endswith(_EMPTY_MARKERS, at, end))
        if width in (1, 4, 8) and length >= 2 and whole:
            _check_claims(memoryview(data)[at + 1 + width : end], channel_counts)
            at = end
            continue
        spans.append((start, at))
        boundary = data.find(_BOUNDARY, at)
        start = at = len(data) if boundary < 0 else boundary + len(_BOUNDARY)
    kept = b"".join(data[first:last] for first, last in [*spans, (start, at)])
    return kept, len(data) - len(kept)


def _check_claims(chunk: memoryview, channel_counts: dict[bytes, int]) -> None:
    """pyxdf allocates for as many channels and samples as a chunk claims."""
    tag, stream = bytes(chunk[:2]), bytes(chunk[2:6])
    if tag == _STREAM_HEADER:
        counts = re.findall(rb"<channel_count>\s*(\d{1,5})\s*<", chunk)
        if not counts:
            raise ValueError("a stream does not say how many channels it has")
        channel_counts[stream] = max(1, int(counts[0]))
    elif tag == _SAMPLES and len(chunk) > 6:
        count = int.from_bytes(chunk[7 : 7 + min(chunk[6], 8)], "little")
        if count * channel_counts.get(stream, 1) > len(chunk):
            raise ValueError("a chunk claims more samples than it holds")


def _written_length(data: bytes) -> int:
    """After a power cut, the pages that never reached the disk read as zeros."""
    length = len(data.rstrip(b"\0"))
    zeros = len(data) - length
    return length if zeros > _MOST_HONEST_ZEROS or zeros > -length % _PAGE_BYTES else len(data)
