"""`make bench`: speed and memory on PhysioNet recordings, beside a plain version and the usual libraries."""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads; more threads only slow matrices this small

import numpy as np

from benchmarks import daemon, scaling
from benchmarks.steps import LIBRARIES, OURS, PLAIN, Contest
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from firmware_bridge.errors import MudriveError
from firmware_bridge.kinds import kinds_in
from host.methods.common.contract import DEFAULT_METHOD, find_method
from host.recordings import public
from host.recordings.reading import read_recording

PARTS = ("steps", "daemon", "training", "reading")
_TOLERANCE = 1e-4
_SECONDS, _ROUNDS, _SLOW_ROUNDS = 30, 11, 3
_JSON_KEYS = {OURS: "ours_us", PLAIN: "plain_us", LIBRARIES: "peer_us"}


def physionet_files(data: Path | None, subject: int) -> list[Path]:
    if data and data.is_dir():
        return [data / "eegmmidb" / f"S{subject:03d}" / f"S{subject:03d}R{run:02d}.edf" for run in (4, 8, 12)]
    return public.fetch(f"physionet:{subject}")


def race(files: list[Path], methods: list[str]) -> dict[str, Any]:
    *train, test = map(read_recording, files)
    print(f"{'':<26}{'microseconds':>27}{'peer / ours':>17}")
    print(f"{'method':<15}{'side':<11}{'mean':>9}{'median':>9}{'p99':>9}{'mean':>9}{'median':>8}{'updates':>9}")
    rows: dict[str, dict[str, Any]] = {}
    for method in sorted(methods, key=lambda name: name != DEFAULT_METHOD):
        slow = method == "pdc-svm"
        contest = Contest(method, train, test, channels=find_method(method).CHANNELS if slow else USUAL_CHANNELS)
        if not (difference := contest.run(seconds=_SECONDS).largest_difference) <= _TOLERANCE:
            sys.exit(f"{method}: the sides' probabilities differ by {difference:.2g}, so timing them means nothing")
        rounds = [contest.run(seconds=_SECONDS).durations_us for _ in range(_SLOW_ROUNDS if slow else _ROUNDS)]
        sides = {side: _summary(np.array([durations[side] for durations in rounds])) for side in rounds[0]}
        for side, own in sides.items():
            times = "".join(f"{own[figure]:>9.1f}" for figure in ("mean", "median", "p99"))
            ratios = f"{own['mean'] / sides[OURS]['mean']:>9.1f}{own['median'] / sides[OURS]['median']:>8.1f}"
            print(f"{method:<15}{side:<11}{times}{'' if side == OURS else ratios:>17}{own['count']:>9}", flush=True)
        rows[method] = {_JSON_KEYS[side]: own for side, own in sides.items()} | {"largest_difference": difference}

    def ratios_by(figure: str, side: str) -> dict[str, float]:
        key = _JSON_KEYS[side]
        return {name: row[key][figure] / row["ours_us"][figure] for name, row in rows.items() if key in row}

    return {
        "plain_mean_ratio": ratios_by("mean", PLAIN),
        "mean_ratio": ratios_by("mean", LIBRARIES),
        "step_ratio": ratios_by("median", LIBRARIES),
        "steps": rows,
    }


def _summary(rounds_us: np.ndarray) -> dict[str, float]:
    """Every round does the same work, so an update's median over them keeps its own cost and drops interruptions."""
    durations_us = np.median(rounds_us, axis=0)
    median, p99 = np.percentile(durations_us, (50, 99)).tolist()
    figures = {"mean": float(durations_us.mean()), "median": median, "p99": p99, "count": len(durations_us)}
    return figures | {"mean_with_interruptions": float(rounds_us.mean())}


def _read_csv() -> list[dict[str, float]]:
    """In a process of its own, or its readers would start with this one's peak of memory and seem to need less."""
    lines = subprocess.run([sys.executable, "-m", "benchmarks.reading"], stdout=subprocess.PIPE, text=True).stdout
    if not lines:
        sys.exit("the reading benchmark failed")
    return [json.loads(line) for line in lines.splitlines()]


def _show(title: str, figures: dict[str, float]) -> None:
    print(f"{title}: " + ", ".join(f"{name} {value:.4g}" for name, value in figures.items()), flush=True)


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
        recordings = [read_recording(file) for file in files]
        usual = result["train_command"] = scaling.train_command(files)
        result["train_command_s"] = usual["seconds"]
        _show("mudrive train on three runs", usual)
        result["train_command_64"] = scaling.train_command(files, "--channels", ",".join(recordings[0].channels))
        _show("the same on 64 channels", result["train_command_64"])
        result["scaling"] = scaling.measure(recordings, USUAL_CHANNELS)
        for title, figures in result["scaling"].items():
            _show(title, figures)
    if "reading" in parts:
        result["reading"] = _read_csv()
        for figures in result["reading"]:
            _show("reading a CSV", figures)
    if arguments.json:
        print(json.dumps(result))


if __name__ == "__main__":
    try:
        main()
    except MudriveError as error:
        sys.exit(str(error))
