"""Reading a clean CSV, beside `numpy.loadtxt`, at a tenth of the size and at the whole. Fails past 2 x or 2.5 x.

python -m benchmarks.reading [MEGABYTES]

The table is simulated: a time column, 8 channels at 250 Hz, and a label column. loadtxt reads only its numbers. Each
reading has a process of its own. Time is the CPU's, and memory is the rise of the process's peak.
Each figure is the median of three rounds, in which the two take turns.
"""

import json
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np

_CHANNELS = ("FC3", "FC4", "C3", "Cz", "C4", "P3", "Pz", "P4")
_RATE_HZ, _TRIAL_ROWS = 250, 1000
_ROUNDS = 3
_MOST_TIME_RATIO, _MOST_MEMORY_RATIO = 2.0, 2.5


def _write(path: Path, megabytes: float) -> None:
    trials = np.random.default_rng(0).normal(0, 15, (30, _TRIAL_ROWS, len(_CHANNELS)))
    labels = ("rest", "left", "right")
    texts = [
        [",".join(f"{uv:.3f}" for uv in row) + f",{labels[n % 3]}\n" for row in trial] for n, trial in enumerate(trials)
    ]
    with path.open("w") as file:
        size, first = file.write(f"time,{','.join(_CHANNELS)},label\n"), 0
        while size < megabytes * 1e6:
            lines = enumerate(texts[first // _TRIAL_ROWS % len(texts)], start=first)
            size += file.write("".join([f"{row / _RATE_HZ:.3f},{line}" for row, line in lines]))
            first += _TRIAL_ROWS


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def _read(path: Path, ours: bool) -> tuple[float, float, float]:
    """Seconds, megabytes at the peak, and megabytes of the result."""
    from host import read_recording

    before_mb, start_s = _peak_mb(), time.process_time()
    if ours:
        array = read_recording(path).samples_uv
    else:
        array = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(1 + len(_CHANNELS)))
    return time.process_time() - start_s, _peak_mb() - before_mb, array.nbytes / 1e6


def measure(megabytes: float) -> dict[str, float]:
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool,
    ):
        _write(path := Path(folder, "clean.csv"), megabytes)
        readings = list(pool.map(_read, [path] * 2 * _ROUNDS, [True, False] * _ROUNDS))
    (ours_s, peak_mb, array_mb), (loadtxt_s, _, _) = (np.median(readings[turn::2], axis=0).tolist() for turn in (0, 1))
    figures = {"file_mb": megabytes, "seconds": ours_s, "loadtxt_s": loadtxt_s, "time_ratio": ours_s / loadtxt_s}
    figures |= {"peak_mb": peak_mb, "samples_mb": array_mb, "memory_ratio": peak_mb / array_mb}
    return {name: round(value, 2) for name, value in figures.items()}


if __name__ == "__main__":
    size_mb = float(sys.argv[1]) if sys.argv[1:] else 309.0
    tenth, whole = measure(size_mb / 10), measure(size_mb)
    print(json.dumps(tenth), json.dumps(whole), sep="\n")
    sys.exit(whole["time_ratio"] > _MOST_TIME_RATIO or whole["memory_ratio"] > _MOST_MEMORY_RATIO)
