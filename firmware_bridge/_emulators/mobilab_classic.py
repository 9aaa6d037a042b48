"""An emulated older g.MOBIlab. The real one's scale is not published, so it borrows the g.MOBIlab+'s."""

from collections.abc import Mapping
from typing import ClassVar

from firmware_bridge._amplifiers.mobilab import UV_PER_COUNT
from firmware_bridge._amplifiers.mobilab_classic import SELECT_ALL, SELECTED
from firmware_bridge._emulators import mobilab


class Emulator(mobilab.Emulator):
    settings: ClassVar[Mapping[str, float]] = {"uv_per_count": UV_PER_COUNT}
    command_lengths: ClassVar[Mapping[bytes, int]] = {SELECT_ALL[:1]: len(SELECT_ALL)}
    select_all = SELECT_ALL
    replies: ClassVar[Mapping[bytes, bytes]] = {SELECT_ALL: SELECTED}
