"""What is known of the amplifiers that files come from."""

import numpy as np

from firmware_bridge.arrays import Floats

CYTON_RATES_HZ = {8: 250.0, 16: 125.0}
"""By channel count, over its own radio."""
CYTON_RAIL_UV = 0.99 * 187_500
MUSE_RATE_HZ = 256.0
UNICORN_CHANNELS = ("Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8")
UNICORN_RATE_HZ = 250.0
UNICORN_RAIL_UV = 0.99 * 750_000

_CYTON_UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)


def came_from_cyton(samples: Floats) -> bool:
    """Whether the values are whole counts of a Cyton's converter at its default gain, as unfiltered ones are."""
    if samples.shape[1] not in CYTON_RATES_HZ:
        return False
    steps = np.diff(samples[:2000], axis=0) / _CYTON_UV_PER_COUNT
    steps = steps[np.isfinite(steps) & (np.abs(steps) > 4)]
    if len(steps) < 500:
        return False
    # Rounding to float32 blurs the counts, but other values give about 0. A Unicorn counts in fours of them.
    in_ones, in_twos = (float(np.cos(2 * np.pi * steps / size).mean()) for size in (1, 2))
    return in_ones > max(0.08, 5 / len(steps) ** 0.5) and in_twos < 0.5


def cyton_rail_uv(samples: Floats) -> float:
    """At a lower gain the range is wider, and unknown."""
    return np.inf if (samples > 187_501).any() or (samples < -187_501).any() else CYTON_RAIL_UV
