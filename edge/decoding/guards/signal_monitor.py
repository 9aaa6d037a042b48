"""The quality of every amplifier channel, for when no decoder's own gate sees them all. Pure."""

import numpy as np

from edge.decoding.guards.quality import REPEATING, QualityGate
from edge.signal import STEPS_PER_S
from firmware_bridge.amplifiers import Amplifier
from firmware_bridge.arrays import Floats


def is_frozen(quality: dict[str, str]) -> bool:
    """Whether these channels' states show an amplifier handing out one block, or one sample, again and again."""
    problems = set(quality.values())
    return REPEATING in problems or problems - {"railed"} == {"flat"}


class SignalMonitor:
    def __init__(self, amplifier: Amplifier) -> None:
        def new_gate() -> QualityGate:
            rail_uv = np.array(amplifier.rail_uv, dtype=float)
            return QualityGate(amplifier.channels, rate_hz=amplifier.rate_hz, rail_uv=rail_uv)

        self._hop_samples = int(amplifier.rate_hz / STEPS_PER_S)
        new_gate().check(np.zeros((self._hop_samples, len(amplifier.channels))), 0)  # compiles
        self._gate = new_gate()
        self._unchecked_uv = np.empty((0, len(amplifier.channels)))
        self._checked_count = 0

    @property
    def quality(self) -> dict[str, str]:
        return self._gate.problems

    def is_frozen_by(self, samples_uv: Floats) -> bool:
        """Take samples. True if any hop of them `is_frozen`."""
        if len(self._unchecked_uv):
            samples_uv = np.concatenate([self._unchecked_uv, samples_uv])
        frozen = False
        while len(samples_uv) >= self._hop_samples:
            count = self._hop_samples if len(samples_uv) >= 2 * self._hop_samples else len(samples_uv)
            if self._gate.check(samples_uv[:count], self._checked_count):
                frozen |= is_frozen(self.quality)
            self._checked_count += count
            samples_uv = samples_uv[count:]
        self._unchecked_uv = samples_uv
        return frozen
