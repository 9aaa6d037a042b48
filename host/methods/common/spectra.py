"""What the two spectral methods of Chaudhary et al. share."""

from edge.signal import Band

CHANNELS = ("C3", "Cz", "C4")
RATE_HZ = 128
WINDOW_S = 1.0
FREQUENCIES_HZ = tuple(map(float, range(8, 31, 2)))


def band_pass() -> Band:
    """Wider than the spectrum that is kept. It takes out drift and mains hum, which would use up a model's poles."""
    return Band.butterworth(5, 35, rate_hz=RATE_HZ, order=2)
