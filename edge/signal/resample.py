"""A causal polyphase resampler. Frequencies up to 0.3 of the lower rate pass unchanged and free of aliases."""

from fractions import Fraction

import numpy as np

from edge.signal.compiled import lean_kernel
from edge.signal.lanes import WIDTH, load, load_ragged, padded, splat, store, store_ragged
from edge.signal.step_grid import STEPS_PER_S
from firmware_bridge.arrays import Floats

_LENGTH_IN_SLOW_SAMPLES = 12
_KAISER_BETA = 7.0


def design_phases(up: int, down: int) -> Floats:
    """A windowed sinc as (up, taps): row `p` makes the outputs that fall `p / up` after an input."""
    if up == down:
        return np.ones((1, 1))
    taps = -(-_LENGTH_IN_SLOW_SAMPLES * max(up, down) // up)
    offsets = np.arange(taps * up) - (taps * up - 1) / 2
    phases = (np.sinc(offsets / max(up, down)) * np.kaiser(taps * up, _KAISER_BETA)).reshape(taps, up).T
    # Rows of unequal gain would turn an electrode's offset of tens of millivolts into in-band tones.
    return np.ascontiguousarray(phases / phases.sum(axis=1, keepdims=True))


class Resampler:
    def __init__(self, *, from_hz: Fraction, to_hz: int, channel_count: int) -> None:
        ratio = to_hz / from_hz
        self._down = ratio.denominator
        self._phases = design_phases(ratio.numerator, ratio.denominator)
        longest_hop = int(from_hz / STEPS_PER_S) + 1
        self._history = np.zeros((self._phases.shape[1] + longest_hop, padded(channel_count)))

    def start_at(self, level_uv: Floats) -> None:
        """Forget the past, as if the input had always been `level_uv`, (channels,)."""
        self._history[:, : len(level_uv)] = level_uv

    def convert(self, samples_uv: Floats, first_input: int, first_output: int, out: Floats) -> None:
        """Fill `out` from one hop. The two numbers say where `samples_uv` and `out` begin in their streams."""
        position = first_output * self._down - first_input * len(self._phases)
        _resample(samples_uv, self._history, self._phases, position, self._down, out)


@lean_kernel
def _resample(samples: Floats, history: Floats, phases: Floats, position: int, down: int, out: Floats) -> None:
    up, taps = phases.shape
    count, channels = samples.shape
    for c in range(0, channels, WIDTH):
        for n in range(count):
            store(history, taps + n, c, load_ragged(samples, n, c))
        newest, phase = divmod(position, up)
        for m in range(len(out)):
            total = splat(0.0)
            for tap in range(taps):
                total += splat(phases[phase, tap]) * load(history, taps + newest - tap, c)
            store_ragged(out, m, c, total)
            phase += down
            while phase >= up:
                newest, phase = newest + 1, phase - up
        for row in range(taps):
            store(history, row, c, load(history, row + count, c))
