"""Second-order filter sections, designed without scipy, which is slow to import."""

import numpy as np

from edge.signal.compiled import Records, inlined, record
from edge.signal.lanes import Lanes, load, splat, store

SECTION = record(b0=float, b1=float, b2=float, a1=float, a2=float)


def biquad(kind: str, hz: float, quality: float, rate_hz: float) -> tuple[float, ...]:
    """A `SECTION`: a `pass` or `notch` around `hz`, or a `high` or `low` pass. Above half the rate it passes all."""
    if hz >= rate_hz / 2:
        return (1.0, 0.0, 0.0, 0.0, 0.0)
    angle = 2 * np.pi * hz / rate_hz
    cosine = np.cos(angle)
    width = np.sin(angle) / (2 * quality) if kind in ("high", "low") else np.tan(angle / (2 * quality))
    numerator = {
        "pass": [width, 0.0, -width],
        "notch": [1.0, -2 * cosine, 1.0],
        "high": np.array([1, -2, 1]) * (1 + cosine) / 2,
        "low": np.array([1, 2, 1]) * (1 - cosine) / 2,
    }[kind]
    return tuple(float(value / (1 + width)) for value in (*numerator, -2 * cosine, 1 - width))


@inlined
def cascade(x: Lanes, sections: Records, channels: Records, first: int, stop: int) -> Lanes:
    """One sample through a range of sections. `channels` holds their `first_delay` and `second_delay`."""
    for s in range(first, stop):
        section = sections[s]
        y = splat(section.b0) * x + load(channels.first_delay, s, 0)
        store(
            channels.first_delay,
            s,
            0,
            splat(section.b1) * x - splat(section.a1) * y + load(channels.second_delay, s, 0),
        )
        store(channels.second_delay, s, 0, splat(section.b2) * x - splat(section.a2) * y)
        x = y
    return x
