"""How training grows with a recording's length and channels, and how long the whole command takes."""

import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.checks.timing import time_bundle
from edge.decoding.bundle import Bundle
from host.recordings.recording import Recording
from host.training.pipeline import TrainOptions, train_in_memory

_UNTRACED_UP_TO_S = 120  # a longer run is nearly all linear algebra, which tracing memory does not slow


def train_command_s(files: Sequence[Path]) -> float:
    """The median of three, report included."""
    durations_s = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(3):
            started_s = time.perf_counter()
            words = [sys.executable, "-m", "host", "train", *files, "--out", Path(folder, "model")]
            subprocess.run(words, check=True, capture_output=True)
            durations_s.append(time.perf_counter() - started_s)
    return float(np.median(durations_s))


def cost(recordings: Sequence[Recording], channels: Sequence[str]) -> dict[str, float]:
    options = TrainOptions(channels=channels, prior="none")

    def train() -> tuple[Bundle, float]:
        started_s = time.perf_counter()
        return train_in_memory(recordings, options).bundle, time.perf_counter() - started_s

    tracemalloc.start()
    bundle, train_s = train()
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    if train_s < _UNTRACED_UP_TO_S:
        _, train_s = train()
    step_us = 1000 * time_bundle(bundle, updates=4000).median_ms
    return {"train_s": train_s, "train_peak_mb": peak_bytes / 1e6, "step_us": step_us}


def repeated(recording: Recording, times: int) -> Recording:
    """Only for timing: its scores would mean nothing."""
    shifts_s = np.arange(times) * recording.duration_s
    events = (event._replace(onset_s=event.onset_s + shift) for shift in shifts_s for event in recording.events)
    return replace(recording, samples_uv=np.tile(recording.samples_uv, (times, 1)), events=tuple(events))


def measure(recordings: Sequence[Recording], usual: Sequence[str]) -> dict[str, dict[str, float]]:
    """`recordings` need 64 channels."""
    names = [*usual, *(name for name in recordings[0].channels if name not in usual)]
    train_in_memory(recordings, TrainOptions(prior="none"))  # loads the kernels
    rows = {f"{count} channels": cost(recordings, names[:count]) for count in (8, 16, 64)}
    return rows | {"8 channels, 10 x as long": cost([repeated(recording, 10) for recording in recordings], usual)}
