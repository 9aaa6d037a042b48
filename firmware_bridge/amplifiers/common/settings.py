"""The keys that amplifiers share."""

import re
from typing import Annotated, ClassVar, TypeAlias

import msgspec

from firmware_bridge.links import Link, open_link

Scale: TypeAlias = Annotated[float, msgspec.Meta(gt=0, le=1e6)]


def channel_key(name: str) -> str:
    """Equal for the spellings of one electrode: `C3`, `c3..` and `EEG C3`."""
    return re.sub(r"^EEG[ :_-]+(?=\w)|-(REF|LE|AVG)$", "", name.strip(". \t").upper())


class ChannelSettings(msgspec.Struct, frozen=True, kw_only=True):
    input_count: ClassVar[int | None] = None

    channels: Annotated[tuple[str, ...], msgspec.Meta(min_length=1)]

    def __post_init__(self) -> None:
        if self.input_count and len(self.channels) > self.input_count:
            raise ValueError(f"`channels` has {len(self.channels)} names for {self.input_count} inputs; list fewer")
        keys = [channel_key(name) for name in self.channels]
        for index, key in enumerate(keys):
            if not key:
                raise ValueError(f'name {index + 1} in `channels` is empty; call a spare input "unused{index + 1}"')
            if key in keys[:index]:
                raise ValueError(f"`channels` has {self.channels[index]} twice; give each input its own name")


class PortSettings(ChannelSettings, frozen=True, kw_only=True):
    port: Annotated[str, msgspec.Meta(min_length=1)]
    rfcomm_channel: Annotated[int, msgspec.Meta(ge=1, le=30)] = 1

    def open(self, *, baud: int) -> Link:
        return open_link(self.port, baud=baud, rfcomm_channel=self.rfcomm_channel)


class HandshakeSettings(PortSettings, frozen=True, kw_only=True):
    quiet_s: Annotated[float, msgspec.Meta(gt=0, le=5)] = 0.5
