"""Simulated runs whose classes differ in which channels lock in phase."""

import numpy as np
from scipy import signal

from host.recordings.recording import Event, Recording

CHANNELS = ("FCz", "Cz", "CPz", "FC3", "C3", "CP3", "FC4", "C4", "CP4")
CONTRALATERAL = {"left": ("FCz", "Cz", "CPz", "FC4", "C4", "CP4"), "right": ("FCz", "Cz", "CPz", "FC3", "C3", "CP3")}

_TRIAL_S = 4


def locking_run(seed, *, band_hz=(9, 13), channels=CHANNELS, locked=CONTRALATERAL, rate_hz=160, trials_per_task=4):
    """Rest and task alternate. In a task its `locked` channels share one rhythm. The spectra never change."""
    random = np.random.default_rng(seed)
    labels = [name for task in random.permutation([*locked] * trials_per_task) for name in ("rest", str(task))]
    labels.append("rest")
    sources = random.normal(size=(len(labels), _TRIAL_S * rate_hz, len(channels)))
    for label, trial in zip(labels, sources, strict=True):
        columns = [channels.index(name) for name in locked.get(label, ()) if name in channels]
        trial[:, columns] = trial[:, columns[:1]]
    sections = signal.butter(4, band_hz, "bandpass", fs=rate_hz, output="sos")
    rhythms = signal.sosfilt(sections, np.vstack(sources), axis=0)
    return Recording(
        name=f"simulated locking {seed}",
        channels=channels,
        rate_hz=rate_hz,
        samples_uv=24 * rhythms + random.normal(scale=8, size=rhythms.shape),
        events=tuple(Event(float(n * _TRIAL_S), float(_TRIAL_S), label) for n, label in enumerate(labels)),
    )


def locking_runs(**options):
    return [locking_run(seed, **options) for seed in range(3)]
