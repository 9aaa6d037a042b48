"""Simulated runs whose classes differ in which channel drives the others."""

from dataclasses import replace

import numpy as np
from scipy import signal

from host.recordings.recording import Event, Recording

CHANNELS = ("FCz", "C3", "C4", "CPz")
DRIVERS = {"rest": "FCz", "left": "C4", "right": "C3"}

_TRIAL_S = 4
_LAG = 2


def planted_run(seed, channels=CHANNELS, drivers=DRIVERS, *, trials_per_class=3, rate_hz=128):
    """Every channel has the same spectrum in every class: only the coupling changes."""
    random = np.random.default_rng(seed)
    labels = [str(label) for _ in range(trials_per_class) for label in random.permutation(list(drivers))]
    trials = []
    for label in labels:
        noise = random.normal(size=(_TRIAL_S * rate_hz + _LAG, len(channels)))
        driver = channels.index(drivers[label])
        trial = 0.5 * noise[_LAG:] + np.sqrt(0.75) * noise[:-_LAG, [driver]]
        trial[:, driver] = noise[_LAG:, driver]
        trials.append(trial)
    return Recording(
        name=f"simulated coupling {seed}",
        channels=channels,
        rate_hz=rate_hz,
        samples_uv=signal.lfilter([10], [1, -0.5], np.vstack(trials), axis=0),
        events=tuple(Event(float(n * _TRIAL_S), float(_TRIAL_S), label) for n, label in enumerate(labels)),
    )


def only_in_mu_and_beta(run, seed):
    """A coupling that changed in every band would be a swap of electrodes, and be refused as one."""
    inside, outside = (signal.butter(6, (7, 28), kind, fs=run.rate_hz, output="sos") for kind in ("pass", "stop"))
    noise_uv = np.random.default_rng([1, seed]).normal(scale=10, size=run.samples_uv.shape)
    return replace(
        run, samples_uv=signal.sosfilt(inside, run.samples_uv, axis=0) + signal.sosfilt(outside, noise_uv, axis=0)
    )


def planted_runs():
    return [only_in_mu_and_beta(planted_run(seed), seed) for seed in range(3)]
