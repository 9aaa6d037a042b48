"""OpenBCI Cyton with its Daisy: even packets carry inputs 9-16 and odd ones 1-8, so 125 Hz."""

from typing import ClassVar

import numpy as np

from firmware_bridge.amplifiers import cyton
from firmware_bridge.amplifiers.common.driver import Parser
from firmware_bridge.amplifiers.common.handshake import Handshake
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import SetupError

RATE_HZ = cyton.RATE_HZ / 2
CHANNEL_COUNT = 2 * cyton.CHANNEL_COUNT


class Settings(cyton.Settings, frozen=True, kw_only=True):
    input_count: ClassVar[int] = CHANNEL_COUNT

    def build(self) -> "CytonDaisy":
        return CytonDaisy(self, rate_hz=RATE_HZ)


class DaisyParser:
    """Pairs each even packet with the odd one after it."""

    def __init__(self, gain: int = cyton.DEFAULT_GAIN) -> None:
        self._halves = cyton.parser(gain)
        self.finder = self._halves.finder
        self._unpaired = np.empty((0, cyton.CHANNEL_COUNT))
        self._started = False

    def feed(self, data: bytes) -> Floats:
        halves = np.concatenate([self._unpaired, self._halves.feed(data)])
        waiting = (self.finder.next_counter or 0) % 2 if len(halves) else 0
        end = len(halves) - waiting
        halves, self._unpaired = halves[end % 2 : end], halves[end:]
        samples_uv = np.hstack([halves[1::2], halves[0::2]])
        if not self._started and end:
            # A stream's first packet is invalid. If it was odd, it has had no partner and is gone already.
            samples_uv, self._started = samples_uv[1 - end % 2 :], True
        samples_uv[np.isnan(samples_uv[:, 0] + samples_uv[:, -1])] = np.nan
        return samples_uv


class CytonDaisy(cyton.Cyton):
    wrap_samples = cyton.FRAMING.counter_period // 2

    def _parser_for(self, gain: int) -> Parser:
        return DaisyParser(gain)

    def _choose_boards(self, handshake: Handshake) -> None:
        if b"16" + cyton.END_OF_REPLY not in self._ask(handshake, cyton.WITH_DAISY):
            raise SetupError(f'the Cyton on {self._settings.port} has no Daisy; seat it, or set kind = "cyton"')
