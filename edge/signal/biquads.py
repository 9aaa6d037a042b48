"""Second-order filter sections, designed without scipy, which is slow to import."""

import numpy as np

from edge.signal.compiled import record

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
