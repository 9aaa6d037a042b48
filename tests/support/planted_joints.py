"""Simulated runs in which each joint has a spectral peak of its own. No such real recording is at hand."""

import numpy as np
from scipy import signal

from host.recordings.recording import Event, Recording

PEAKS_HZ = {"finger": 10, "elbow": 17, "shoulder": 25}


def joint_run(seed):
    random = np.random.default_rng(seed)
    labels = [str(label) for label in random.permutation([*PEAKS_HZ] * 4)]
    noise = random.normal(scale=8, size=(len(labels), 750, 3))
    peaks = (signal.iirpeak(PEAKS_HZ[label], 6, fs=250) for label in labels)
    return Recording(
        name=f"simulated joints {seed}",
        channels=("C3", "Cz", "C4"),
        rate_hz=250,
        samples_uv=np.vstack([x + 2 * signal.lfilter(*peak, x, axis=0) for x, peak in zip(noise, peaks, strict=True)]),
        events=tuple(Event(3.0 * n, 3.0, label) for n, label in enumerate(labels)),
    )
