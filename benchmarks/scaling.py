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
from host.recordings.recording import Recording
from host.training.pipeline import TrainOptions, train_in_memory

_MAXRSS_PER_MB = 1e6 if sys.platform == "darwin" else 1e6 / 1024
# A process starts with its parent's peak of memory, so the command is started from a small one.
_WITH_USAGE = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)"""


def train_command(files: Sequence[Path], *options: str) -> dict[str, float]:
    """The median of three, with start-up, reading and the report."""
    rounds = []
    with tempfile.TemporaryDirectory() as folder:
        for _ in range(3):
            started_s = time.perf_counter()
            words = [sys.executable, "-m", "host", "train", *files, *options, "--out", Path(folder, "model")]
            ended = subprocess.run([sys.executable, "-c", _WITH_USAGE, *words], capture_output=True, text=True)
            if ended.returncode:
                sys.exit(ended.stderr)
            cpu_s, maxrss = map(float, ended.stdout.split())
            rounds.append((time.perf_counter() - started_s, cpu_s, maxrss / _MAXRSS_PER_MB))
    return dict(zip(("seconds", "cpu_s", "peak_mb"), np.median(rounds, axis=0).tolist(), strict=True))


def cost(recordings: Sequence[Recording], channels: Sequence[str]) -> dict[str, float]:
    """Time is the CPU's, and memory is what Python and numpy allocate beside the recordings."""
    options = TrainOptions(channels=channels, prior="none")
    tracemalloc.start()
    train_in_memory(recordings, options)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    started_s = time.process_time()
    bundle = train_in_memory(recordings, options).bundle
    train_s = time.process_time() - started_s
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
    longer = [repeated(recording, 10) for recording in recordings]
    return rows | {f"{count} channels, 10 x as long": cost(longer, names[:count]) for count in (8, 64)}
