"""Simulated runs whose classes differ in which channel drives the others."""

import numpy as np
from scipy import signal

from host.recordings.recording import Event, Recording

CHANNELS = ("FCz", "C3", "C4", "CPz")
DRIVERS = {"rest": "FCz", "left": "C4", "right": "C3"}

_TRIAL_S = 4
_LAG = 2


def planted_run(seed, channels=CHANNELS, drivers=DRIVERS, *, trials_per_class=3, rate_hz=128):
    """Every channel has the same spectrum in every class: only the coupling changes, and only above 7 Hz."""
    random = np.random.default_rng(seed)
    labels = [str(label) for _ in range(trials_per_class) for label in random.permutation(list(drivers))]
    trials = []
    for label in labels:
        noise = random.normal(size=(_TRIAL_S * rate_hz + _LAG, len(channels)))
        driver = channels.index(drivers[label])
        trial = 0.5 * noise[_LAG:] + np.sqrt(0.75) * noise[:-_LAG, [driver]]
        trial[:, driver] = noise[_LAG:, driver]
        trials.append(trial)
    coupled = np.vstack(trials)
    fast = signal.sosfilt(signal.butter(6, 7, "highpass", fs=rate_hz, output="sos"), coupled, axis=0)
    slow = signal.sosfilt(signal.butter(6, 7, fs=rate_hz, output="sos"), random.normal(size=coupled.shape), axis=0)
    return Recording(
        name=f"simulated coupling {seed}",
        channels=channels,
        rate_hz=rate_hz,
        samples_uv=signal.lfilter([10], [1, -0.5], fast + slow, axis=0),
        events=tuple(Event(float(n * _TRIAL_S), float(_TRIAL_S), label) for n, label in enumerate(labels)),
    )


def planted_runs():
    return [planted_run(seed) for seed in range(3)]
