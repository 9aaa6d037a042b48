"""The whole of training."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import msgspec

from edge._bundle import FORMAT_VERSION, Bundle, BundleConfig, TrainingSource
from edge._evidence import REST
from firmware_bridge._errors import MudriveError
from host._methods import DEFAULT_METHOD, FitOptions, find_method
from host._recordings.recording import Recording
from host._training.bundle_writer import check_destination, write_bundle
from host._training.dataset import Dataset
from host._training.export import export_onnx
from host._training.scores import trial_scores
from host._training.selection import fingerprint, select_dataset
from host._training.thresholds import choose_evidence
from host._training.validation import Timeline, held_out_timelines


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    method: str = DEFAULT_METHOD
    classifier: str | None = None
    channels: Sequence[str] | None = None
    classes: Sequence[str] | None = None
    prior: str = "auto"
    false_per_min: float = 2.0


@dataclass(frozen=True)
class Training:
    bundle: Bundle
    dataset: Dataset
    timelines: list[Timeline]


def train(
    recordings: Sequence[Recording],
    out: str | os.PathLike[str],
    *,
    method: str = DEFAULT_METHOD,
    classifier: str | None = None,
    channels: Sequence[str] | None = None,
    classes: Sequence[str] | None = None,
    prior: str | os.PathLike[str] = "auto",
    false_per_min: float = 2.0,
) -> dict[str, Any]:
    """Write a bundle to the folder `out` and return its held-out scores. The options are `mudrive train`'s."""
    options = TrainOptions(
        method=method,
        classifier=classifier,
        channels=channels,
        classes=classes,
        prior=os.fspath(prior),
        false_per_min=false_per_min,
    )
    return train_to_folder(recordings, Path(out), options).bundle.config.scores


def train_to_folder(recordings: Sequence[Recording], folder: Path, options: TrainOptions) -> Training:
    check_destination(folder)
    training = train_in_memory(recordings, options)
    write_bundle(training.bundle, folder)
    return training


def train_in_memory(recordings: Sequence[Recording], options: TrainOptions) -> Training:
    if not 0 < options.false_per_min <= 60:
        raise MudriveError(f"--false-per-min is {options.false_per_min:g}; give a number above 0 and up to 60")
    if options.prior not in ("auto", "none"):
        raise MudriveError(f"there is no prior at {options.prior}; use --prior none")
    method = find_method(options.method)
    dataset = select_dataset(
        recordings, channels=options.channels, classes=options.classes, preferred_channels=method.CHANNELS
    )
    fit = partial(method.fit, options=FitOptions(classifier=options.classifier))
    model = fit(dataset)
    timelines = held_out_timelines(dataset, fit)
    onnx = export_onnx(model.classifier, dataset.examples(model.feature_set).features)
    config = BundleConfig(
        format_version=FORMAT_VERSION,
        method=options.method.strip().lower(),
        channels=dataset.channels,
        classes=dataset.classes,
        evidence=choose_evidence(timelines, dataset.classes, options.false_per_min),
        model_sha256=hashlib.sha256(onnx).hexdigest(),
        trained_on=tuple(_describe_source(run.recording) for run in dataset.runs),
        scores=_score(dataset, timelines),
        features=msgspec.to_builtins(model.feature_set),
    )
    return Training(Bundle(config, model.feature_set, onnx), dataset, timelines)


def _describe_source(recording: Recording) -> TrainingSource:
    return TrainingSource(
        name=recording.name,
        samples_sha256=fingerprint(recording),
        rate_hz=recording.rate_hz,
        duration_s=recording.duration_s,
        person=recording.person,
    )


def _score(dataset: Dataset, timelines: Sequence[Timeline]) -> dict[str, Any]:
    classes = dataset.classes
    tasks = [name for name in classes if name != REST]
    scores = {
        "held_out_by": "run" if dataset.splits_by_run else "trial",
        "all": trial_scores(timelines, classes, classes),
    }
    if REST in classes and len(tasks) > 1:
        scores["tasks"] = trial_scores(timelines, classes, tasks)
    return scores
