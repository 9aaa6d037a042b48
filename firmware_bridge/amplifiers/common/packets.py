"""Finds fixed-size, counted packets in a byte stream that has no checksum."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from firmware_bridge.arrays import Floats

INT24_LIMIT = 2**23 - 1
INT24_RAIL = 0.98 * INT24_LIMIT

_REMEMBERED_PACKETS = 256
_LONGEST_BELIEVED_GAP = 1 << 14


@dataclass(frozen=True, kw_only=True)
class Framing:
    size: int
    shape: re.Pattern[bytes]
    """Matches a whole packet, as far as its fixed bytes tell."""
    counter: slice
    """Where the little-endian counter sits."""

    @property
    def counter_period(self) -> int:
        return 1 << 8 * int(self.counter.stop - self.counter.start)


class PacketFinder:
    """In step, a packet is given as soon as it is whole. Out of step, it waits for the next to confirm it,
    since a payload can look like a header. The result does not depend on how the bytes are chunked.
    """

    def __init__(self, framing: Framing) -> None:
        self._framing, self._period = framing, framing.counter_period
        self.unread = b""
        self.next_counter: int | None = None
        self._in_step = False
        self._recent = [b""] * _REMEMBERED_PACKETS

    def feed(self, data: bytes) -> list[bytes | None]:
        """One entry per value of the counter: the packet, or None where it was lost."""
        size, shape = self._framing.size, self._framing.shape
        buffer, position = self.unread + data, 0
        packets: list[bytes | None] = []
        while match := shape.search(buffer, position):
            self._in_step &= match.start() == position
            position, packet = match.start(), match[0]
            counter = self._counter_of(packet)
            gap = self._gap_before(counter)
            if self._in_step and gap == 0:
                packets.append(packet)
            elif self._is_repeat(packet) or buffer.startswith(packet, position + size):
                position += size
                continue
            elif len(buffer) < position + 2 * size:
                break
            elif not self._is_confirmed(counter, shape.match(buffer, position + size)):
                position, self._in_step = position + 1, False
                continue
            elif gap == 0 and self.next_counter is not None:
                # Stray bytes with no loss: some were inside the last packet, perhaps. A gap ends its window.
                packets.append(None)
            else:
                packets += [None] * (gap if gap <= _LONGEST_BELIEVED_GAP else 1) + [packet]
            self._recent[counter % _REMEMBERED_PACKETS] = packet
            position, self._in_step, self.next_counter = position + size, True, (counter + 1) % self._period
        else:
            if len(buffer) - position >= size:
                position, self._in_step = len(buffer) - size + 1, False
        self.unread = buffer[position:]
        return packets

    def _counter_of(self, packet: bytes) -> int:
        return int.from_bytes(packet[self._framing.counter], "little")

    def _gap_before(self, counter: int) -> int:
        return 0 if self.next_counter is None else (counter - self.next_counter) % self._period

    def _is_repeat(self, packet: bytes) -> bool:
        counter = self._counter_of(packet)
        return self._gap_before(counter) > self._period // 2 and packet == self._recent[counter % _REMEMBERED_PACKETS]

    def _is_confirmed(self, counter: int, follower: re.Match[bytes] | None) -> bool:
        if follower is None or self._counter_of(follower[0]) != (counter + 1) % self._period:
            return False
        # Before a packet that is due or already known, it is a damaged repeat and not a loss of nearly a whole wrap.
        return self._counter_of(follower[0]) != self.next_counter and not self._is_repeat(follower[0])


class PacketParser:
    """One sample a packet. `decode` turns whole packets, end to end, into (packets, inputs) microvolts."""

    def __init__(self, framing: Framing, decode: Callable[[bytes], Floats], *, already_read: bytes = b"") -> None:
        self.finder, self._decode = PacketFinder(framing), decode
        self.finder.unread = already_read
        self._no_samples = decode(bytes(framing.size))[:0]

    def feed(self, data: bytes) -> Floats:
        packets = self.finder.feed(data)
        found = b"".join(filter(None, packets))
        found_uv = self._decode(found) if found else self._no_samples
        if len(found_uv) == len(packets):
            return found_uv
        samples_uv = np.full((len(packets), found_uv.shape[1]), np.nan)
        samples_uv[[packet is not None for packet in packets]] = found_uv
        return samples_uv


def int24_fields(packets: bytes, *, size: int, offset: int, count: int) -> Floats:
    """(packets, count) big-endian 24-bit values. At least one byte must follow the last in each packet."""
    words = np.ndarray((len(packets) // size, count), ">i4", packets, offset, (size, 3))
    return np.array(words >> 8, np.float64)
