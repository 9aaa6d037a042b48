"""Finds the subjects in a folder, and cuts their trials."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy import signal

from edge.decoding import find_channels
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host import read_recording
from host.learning import select_dataset
from host.recordings import Event, Recording, identify_run

PHYSIONET, GRAZ_2A, OWN = "PhysioNet EEG Motor Movement/Imagery", "BCI Competition IV 2a", "Own recordings"
IMAGINED_RUNS, EXECUTED_RUNS = (4, 8, 12), (3, 7, 11)
"""PhysioNet's runs of the left and the right fist."""
HANDS = ("left", "right")

_DAMAGED_PHYSIONET_SUBJECTS = (43, 88, 89, 92, 100, 104)
_SUFFIXES = (".edf", ".bdf", ".gdf", ".mat", ".dat", ".xdf", ".fif", ".vhdr", ".set")

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Subjects:
    data_set: str
    files: dict[str, list[Path]]
    """By subject, in order."""
    left_out: tuple[str, ...] = ()
    """PhysioNet subjects whose records are known to be damaged."""

    @property
    def label(self) -> str:
        return f"{self.data_set}, {len(self.files)} subject{'s' * (len(self.files) != 1)}"

    @property
    def label_for_2a_paper(self) -> str:
        return self.label if self.data_set == GRAZ_2A else f"{self.label} (not the paper's {GRAZ_2A})"

    def read(self) -> Iterator[tuple[str, list[Recording]]]:
        """One subject at a time, which bounds the memory. Files with no cue of a known class are skipped."""
        for number, (name, paths) in enumerate(self.files.items(), start=1):
            _log.info("%s (%d of %d)", name, number, len(self.files))
            recordings = []
            for recording in map(read_recording, paths):
                if recording.class_labels:
                    recordings.append(recording)
                else:
                    _log.info("skipping %s: it has no labelled trial", recording.name)
            if not recordings:
                raise MudriveError(f"no file of {name} has labelled trials; `mudrive inspect` lists a file's events")
            yield name, recordings


def find_subjects(folder: Path, *, physionet_runs: Collection[int] = IMAGINED_RUNS) -> Subjects:
    """PhysioNet's `S001R04.edf`, else 2a's `A01T.gdf` or `A01T.mat`, else any recordings, one folder per subject."""
    if not folder.is_dir():
        raise MudriveError(f"there is no folder {folder}; give the folder that holds the recordings")
    paths = sorted(path for path in folder.rglob("*") if path.suffix.lower() in _SUFFIXES and path.is_file())
    files, left_out = defaultdict[str, list[Path]](list), set[str]()
    if runs := {run: path for path in paths if (run := identify_run(path.name))}:
        data_set = PHYSIONET
        for run in sorted(run for run in runs if run.run in physionet_runs):
            if run.subject in _DAMAGED_PHYSIONET_SUBJECTS:
                left_out.add(f"S{run.subject:03}")
            else:
                files[f"S{run.subject:03}"].append(runs[run])
    elif sessions := _sessions_2a(paths):
        data_set = GRAZ_2A
        for path in sessions:
            files[path.stem[:3].upper()].append(path)
    else:
        data_set = OWN
        for path in paths:
            files["-".join(path.parent.relative_to(folder).parts) or folder.resolve().name].append(path)
    if not files:
        wanted = f"undamaged run {', '.join(map(str, sorted(physionet_runs)))}" if runs else "recording"
        raise MudriveError(f"{folder} holds no {wanted}; give a folder with files such as S001R04.edf or A01T.gdf")
    return Subjects(data_set, dict(files), tuple(sorted(left_out)))


def _sessions_2a(paths: Sequence[Path]) -> list[Path]:
    """One file per session, training first. The larger wins, since the labels come in a small .mat of the same name."""
    named = (path for path in paths if re.fullmatch(r"A0[1-9][TE]", path.stem, re.IGNORECASE))
    largest = {path.stem.upper(): path for path in sorted(named, key=lambda path: path.stat().st_size)}
    return [largest[stem] for stem in sorted(largest, key=lambda stem: (stem[:3], stem[3] == "E"))]


def cue_times(recording: Recording, label: str) -> list[float]:
    return [event.onset_s for event in recording.events if event.label == label]


def cut_trials(
    recording: Recording, onsets_s: Sequence[float], channels: Sequence[str], span_s: tuple[float, float]
) -> Floats:
    """(trials, samples, channels) for `span_s` around each onset. Trials that overrun or hold a gap are left out."""
    columns = find_channels(channels, recording.channels, source=recording.name)
    length = round((span_s[1] - span_s[0]) * recording.rate_hz)
    starts = (round((onset_s + span_s[0]) * recording.rate_hz) for onset_s in onsets_s)
    trials = (recording.samples_uv[start : start + length, columns] for start in starts if start >= 0)
    whole = [trial for trial in trials if len(trial) == length and np.isfinite(trial).all()]
    return np.array(whole).reshape(len(whole), length, len(columns))


def two_second_trials(recording: Recording, events: Iterable[Event], channels: Sequence[str]) -> Floats:
    """From 0.5 s after each onset, or sooner if the event would end first. Shorter events are left out."""
    onsets_s = [event.onset_s + min(0.5, event.duration_s - 2) for event in events if event.duration_s >= 2]
    return cut_trials(recording, onsets_s, channels, (0, 2))


def resample(trials: Floats, from_hz: float, to_hz: int) -> Floats:
    """From (trials, samples, channels) to (trials, channels, samples at `to_hz`)."""
    ratio = Fraction(to_hz / from_hz).limit_denominator(1000)
    # Without its offset, a trial meets the zeros beyond its ends with no great step.
    centred = (trials - trials.mean(axis=1, keepdims=True)).transpose(0, 2, 1)
    count = round(trials.shape[1] * ratio)
    resampled = signal.resample_poly(centred, ratio.numerator, ratio.denominator, axis=2)
    return np.ascontiguousarray(resampled[:, :, :count])


def choose_channels(recordings: Sequence[Recording], preferred: Sequence[str]) -> tuple[str, ...]:
    """The channels that training would take for left against right."""
    return select_dataset(recordings, channels=None, classes=HANDS, preferred_channels=preferred).channels


def was_executed(recording: Recording) -> bool | None:
    """Whether the person really moved. None unless it is a PhysioNet run."""
    return run.executed if (run := identify_run(recording.name)) else None
