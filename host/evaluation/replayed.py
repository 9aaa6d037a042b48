"""A bundle's results on recordings, through the daemon's own decoder."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np
from scipy.special import xlogy
from sklearn.metrics import roc_auc_score

from edge.decoding import REST, Bundle, EvidenceSettings
from edge.signal import STEPS_PER_S
from firmware_bridge.arrays import Floats, Ints
from host.evaluation.replay import replay_recording
from host.learning import Run, Trial
from host.recordings import Recording
from host.training import (
    CommandCounts,
    Curve,
    Timeline,
    add_counts,
    add_curves,
    command_curve,
    count_commands,
    trial_evidence,
)

_CURVE_FALSE_PER_MIN = (0.5, 1, 2, 4, 8)


@dataclass(frozen=True)
class Outcome:
    """Raw counts, so that folds and people pool exactly."""

    labels: Ints
    evidence: Floats
    """(trials, decided classes): mean log probabilities; all equal for a trial with no valid window."""
    commands: CommandCounts | None
    """None without a rest class."""
    curve: Curve
    duration_s: float


def replayed_timelines(bundle: Bundle, recordings: Sequence[Recording]) -> list[Timeline]:
    classes, timelines = bundle.config.classes, []
    for recording in recordings:
        steps = list(replay_recording(bundle, recording))
        p = np.array([list(step.p.values()) if step.p else [np.nan] * len(classes) for step in steps])
        run = Run(recording, bundle.config.channels)
        trials = tuple(Trial(run, event) for event in recording.events if event.label in classes and event.duration_s)
        t = np.array([step.t for step in steps])
        p = p.reshape(-1, len(classes))
        levels = np.reshape([[step.evidence.get(name, 0.0) for name in classes] for step in steps], p.shape) + 0 * p
        timelines.append(Timeline(trials, t, p, bundle.feature_set.window_s, release_levels=levels))
    return timelines


def outcome_of(timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings) -> Outcome:
    """Trials are decided among the tasks, or against rest where there is only one."""
    tasks = [name for name in classes if name != REST]
    labels, evidence = trial_evidence(timelines, classes, tasks if len(tasks) > 1 else classes)
    counts, curve = None, []
    if REST in classes:
        counts, curve = count_commands(timelines, classes, settings), command_curve(timelines, classes, settings)
    duration_s = sum(len(timeline.t) for timeline in timelines) / STEPS_PER_S
    return Outcome(labels, np.nan_to_num(evidence), counts, curve, duration_s)


def measures(outcomes: Sequence[Outcome]) -> dict[str, Any]:
    """Shares run from 0 to 1. A measure that these outcomes cannot give is None."""
    labels = np.concatenate([outcome.labels for outcome in outcomes])
    result = _trial_measures(labels, np.concatenate([outcome.evidence for outcome in outcomes]))
    result |= dict.fromkeys(("hit", "wrong", "false_per_min", "time_to_command_s", "curve"))
    minutes, accuracy = sum(outcome.duration_s for outcome in outcomes) / 60, result["accuracy"]
    bits = None if accuracy is None else wolpaw_bits(accuracy, outcomes[0].evidence.shape[1])
    result["bits_per_min"] = None if bits is None else bits * len(labels) / minutes
    if parts := [outcome.commands for outcome in outcomes if outcome.commands]:
        counts, curve = add_counts(parts), add_curves([outcome.curve for outcome in outcomes])
        trials = max(1, counts.trials)
        rates = np.maximum.accumulate([point.false_per_min for _, point in curve])
        hits = [point.hits / trials for _, point in curve]
        result |= {
            "hit": counts.hits / trials,
            "wrong": counts.wrong / trials,
            "false_per_min": counts.false_per_min,
            "time_to_command_s": float(np.median(counts.hit_delays_s)) if counts.hits else None,
            "curve": [
                {"false_per_min": rate, "hit": round(float(np.interp(rate, rates, hits)), 4)}
                for rate in _CURVE_FALSE_PER_MIN
                if rates[0] <= rate <= rates[-1]
            ],
        }
    return {key: round(value, 4) if isinstance(value, float) else value for key, value in result.items()}


def wolpaw_bits(accuracy: float, class_count: int) -> float:
    """The information in one cued decision."""
    if accuracy <= 1 / class_count:
        return 0.0
    errors = 1 - accuracy
    return float(np.log(class_count) + xlogy(accuracy, accuracy) + xlogy(errors, errors / (class_count - 1))) / log(2)


def _trial_measures(labels: Ints, evidence: Floats) -> dict[str, Any]:
    class_count = evidence.shape[1]
    if len(set(labels.tolist())) < class_count:
        return {"trials": len(labels), "accuracy": None, "kappa": None, "auc": None}
    best = evidence == evidence.max(axis=1, keepdims=True)
    decided = best / best.sum(axis=1, keepdims=True)  # an undecided trial counts as a guess
    accuracy = float(decided[np.arange(len(labels)), labels].mean())
    by_chance = float(decided.mean(axis=0) @ np.bincount(labels, minlength=class_count) / len(labels))
    leans = evidence - evidence.mean(axis=1, keepdims=True)
    return {
        "trials": len(labels),
        "accuracy": accuracy,
        "kappa": (accuracy - by_chance) / (1 - by_chance),
        "auc": float(np.mean([roc_auc_score(labels == c, leans[:, c]) for c in range(class_count)])),
    }
