"""The older g.tec g.MOBIlab: the g.MOBIlab+'s stream after another handshake. Its scale is not published."""

from typing import ClassVar

import numpy as np

from firmware_bridge.amplifiers.common.settings import HandshakeSettings, Scale
from firmware_bridge.amplifiers.common.slips import CHANNEL_COUNT
from firmware_bridge.amplifiers.mobilab import Mobilab

SELECT_ALL, SELECTED = b"\x63\xff\x20", b"\x63"


class Settings(HandshakeSettings, frozen=True, kw_only=True):
    input_count: ClassVar[int] = CHANNEL_COUNT

    uv_per_count: Scale | tuple[Scale, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.uv_per_count, tuple) and len(self.uv_per_count) != len(self.channels):
            raise ValueError("`uv_per_count` must be one number, or one for each name in `channels`")

    def build(self) -> "ClassicMobilab":
        return ClassicMobilab(self, uv_per_count=np.resize(self.uv_per_count, CHANNEL_COUNT))


class ClassicMobilab(Mobilab):
    name = "g.MOBIlab"
    exchanges = ((SELECT_ALL, SELECTED),)
