"""`make bench`: speed and memory on PhysioNet recordings, beside the usual libraries."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads; more threads only slow matrices this small

import numpy as np

from benchmarks import daemon, scaling
from benchmarks.steps import Contest
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from firmware_bridge.errors import MudriveError
from firmware_bridge.kinds import kinds_in
from host.methods.common.contract import find_method
from host.recordings import public
from host.recordings.reading import read_recording

PARTS = ("steps", "daemon", "training")
_TOLERANCE = 1e-4
_SECONDS, _ROUNDS = 30, 10


def physionet_files(data: Path | None, subject: int) -> list[Path]:
    if data and data.is_dir():
        return [data / "eegmmidb" / f"S{subject:03d}" / f"S{subject:03d}R{run:02d}.edf" for run in (4, 8, 12)]
    return public.fetch(f"physionet:{subject}")


def race(files: list[Path], methods: list[str]) -> dict[str, Any]:
    *train, test = map(read_recording, files)
    print(f"{'':<14}{'ours, us':>26}{'peer, us':>29}{'peer / ours':>20}")
    print(
        f"{'method':<14}{'median':>10}{'p99':>8}{'mean':>8}{'median':>13}{'p99':>8}{'mean':>8}{'median':>12}{'mean':>8}"
    )
    rows = {}
    for method in methods:
        slow = method == "pdc-svm"
        contest = Contest(method, train, test, channels=find_method(method).CHANNELS if slow else USUAL_CHANNELS)
        if (difference := contest.run(seconds=_SECONDS).largest_difference) > _TOLERANCE:
            sys.exit(f"{method}: the two sides' probabilities differ by {difference:.2g}, so timing them means nothing")
        results = [contest.run(seconds=_SECONDS) for _ in range(2 if slow else _ROUNDS)]
        ours, peer = (_summary(np.concatenate([result[side] for result in results])) for side in (0, 1))
        rows[method] = {"ours_us": ours, "peer_us": peer, "largest_difference": difference}
        print(
            f"{method:<14}{ours['median']:>10.1f}{ours['p99']:>8.0f}{ours['mean']:>8.1f}"
            f"{peer['median']:>13.0f}{peer['p99']:>8.0f}{peer['mean']:>8.0f}"
            f"{peer['median'] / ours['median']:>12.1f}{peer['mean'] / ours['mean']:>8.1f}",
            flush=True,
        )
    ratios = {name: row["peer_us"]["median"] / row["ours_us"]["median"] for name, row in rows.items()}
    return {"step_ratio": ratios, "steps": rows}


def _summary(durations_us: np.ndarray) -> dict[str, float]:
    median, p99 = np.percentile(durations_us, (50, 99)).tolist()
    return {"median": median, "p99": p99, "mean": float(durations_us.mean()), "count": len(durations_us)}


def _show(title: str, figures: dict[str, float]) -> None:
    print(f"{title}: " + ", ".join(f"{name} {value:.3g}" for name, value in figures.items()), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, help="a folder with eegmmidb/S007 and S001; default: download them")
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--method", choices=kinds_in("host.methods"), action="append")
    parser.add_argument("--json", action="store_true", help="end with one line of JSON")
    arguments = parser.parse_args()
    parts, result = arguments.only or PARTS, dict[str, Any]()
    if "steps" in parts:
        result |= race(physionet_files(arguments.data, 7), arguments.method or kinds_in("host.methods"))
    if "daemon" in parts:
        result["daemon"] = daemon.measure()
        _show("daemon", result["daemon"])
    if "training" in parts:
        files = physionet_files(arguments.data, 1)
        result["train_command_s"] = scaling.train_command_s(files)
        print(f"mudrive train on three runs: {result['train_command_s']:.1f} s")
        result["scaling"] = scaling.measure([read_recording(file) for file in files], USUAL_CHANNELS)
        for title, figures in result["scaling"].items():
            _show(title, figures)
    if arguments.json:
        print(json.dumps(result))


if __name__ == "__main__":
    try:
        main()
    except MudriveError as error:
        sys.exit(str(error))
