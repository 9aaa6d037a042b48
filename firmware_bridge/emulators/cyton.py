"""An emulated OpenBCI Cyton behind its dongle, with the replies that OpenBCI documents for firmware 3."""

import re
from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from firmware_bridge.amplifiers import USUAL_CHANNELS, cyton
from firmware_bridge.arrays import Floats, Ints
from firmware_bridge.emulators.common.amplifier import StreamingEmulator, int24_bytes, to_counts
from firmware_bridge.emulators.common.contract import SampleSource

_BANNER = b"OpenBCI V3 8-16 channel\nADS1299 Device ID: 0x3E\nLIS3DH Device ID: 0x33\nFirmware: v3.1.1\n"
_SET_GAIN = re.compile(rf"x([{cyton.INPUT_LETTERS}])0([0-6])0[01]{{3}}X")
_SET_LEAD_OFF = re.compile(rf"z([{cyton.INPUT_LETTERS}])[01]([01])Z")


def packet(number: int, counts: Ints) -> bytes:
    """With the accelerometer's bytes at zero."""
    return bytes([0xA0, number % 256]) + int24_bytes(counts) + bytes(6) + b"\xc0"


class Emulator(StreamingEmulator):
    rate_hz = cyton.RATE_HZ
    usual_channels: ClassVar[tuple[str, ...]] = USUAL_CHANNELS
    command_lengths: ClassVar[Mapping[bytes, int]] = {b"x": 9, b"z": 5}

    def __init__(self, source: SampleSource) -> None:
        super().__init__(source)
        self._uv_per_count = np.full(len(cyton.INPUT_LETTERS), cyton.uv_per_count(cyton.DEFAULT_GAIN))
        self.impedance_kohm = [5.0 + index for index in range(len(self.usual_channels))]
        self.test_current_on = [False] * len(cyton.INPUT_LETTERS)

    def _obey(self, command: bytes, now_s: float) -> bytes:
        reply = b""
        if command == cyton.START:
            self._start(now_s)
        elif command in (cyton.STOP, cyton.RESET):
            self._stop()
        if command in (cyton.RESET, cyton.DEFAULTS):
            self._uv_per_count[:] = cyton.uv_per_count(cyton.DEFAULT_GAIN)
            self.test_current_on = [False] * len(cyton.INPUT_LETTERS)
            reply = _BANNER if command == cyton.RESET else b"updating channel settings to default"
        elif setting := _SET_GAIN.fullmatch(command.decode("latin-1")):
            index = cyton.INPUT_LETTERS.index(setting[1])
            self._uv_per_count[index] = cyton.uv_per_count(cyton.GAINS[int(setting[2])])
            reply = b"Success: Channel set for %d" % (index + 1)
        elif setting := _SET_LEAD_OFF.fullmatch(command.decode("latin-1")):
            index = cyton.INPUT_LETTERS.index(setting[1])
            self.test_current_on[index] = setting[2] == "1"  # the electrodes are on the N pins
            reply = b"Success: Lead off set for %d" % (index + 1)
        else:
            reply = self._obey_about_daisy(command)
        return reply + cyton.END_OF_REPLY if reply and not self.streaming else b""

    def _obey_about_daisy(self, command: bytes) -> bytes:
        return b"no daisy to attach!8" if command == cyton.WITH_DAISY else b""

    def _counts(self, samples_uv: Floats, first: int) -> Ints:
        width, conversions = samples_uv.shape[1], round(cyton.RATE_HZ / self.rate_hz)
        if any(self.test_current_on):
            ticks = np.arange(first * conversions, (first + len(samples_uv)) * conversions).reshape(-1, conversions)
            current_na = cyton.TEST_CURRENT_NA * np.sin(2 * np.pi * cyton.TEST_HZ / cyton.RATE_HZ * ticks).mean(axis=1)
            path_kohm = np.add(self.impedance_kohm, cyton.SERIES_KOHM) * self.test_current_on[:width]
            samples_uv = samples_uv + np.outer(current_na, path_kohm)
        return to_counts(samples_uv, self._uv_per_count[:width], bits=24)

    def _encode(self, samples_uv: Floats, first: int, lost: list[bool]) -> bytes:
        return b"".join(packet(first + n, row) for n, row in enumerate(self._counts(samples_uv, first)) if not lost[n])
