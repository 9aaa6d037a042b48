"""Scores of held-out timelines."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from firmware_bridge.arrays import Floats, Ints
from host.training.validation import Timeline


def trial_evidence(timelines: Sequence[Timeline], classes: Sequence[str], among: Sequence[str]) -> tuple[Ints, Floats]:
    """Each trial's index in `among`, and its mean log probabilities (trials, among): NaN with no valid window."""
    columns = [classes.index(name) for name in among]
    labels, evidence = [], []
    for timeline in timelines:
        for trial in (trial for trial in timeline.trials if trial.event.label in among):
            p = timeline.p[trial.steps(timeline.t, timeline.window_s) & ~np.isnan(timeline.p[:, 0])]
            labels.append(among.index(trial.event.label))
            evidence.append(np.log(p[:, columns] + 1e-12).mean(axis=0) if len(p) else np.full(len(among), np.nan))
    return np.array(labels, np.int64), np.reshape(evidence, (len(labels), len(among)))


def confusion(timelines: Sequence[Timeline], classes: Sequence[str], among: Sequence[str]) -> Ints:
    """Whole trials by (true, decided) class, choosing only `among`. Trials with no valid window are left out."""
    labels, evidence = trial_evidence(timelines, classes, among)
    decided = ~np.isnan(evidence[:, 0])
    counts = np.zeros((len(among), len(among)), np.int64)
    np.add.at(counts, (labels[decided], evidence[decided].argmax(axis=1)), 1)
    return counts


def trial_scores(
    timelines: Sequence[Timeline], classes: Sequence[str], among: Sequence[str], *, comparisons: int = 1
) -> dict[str, Any]:
    """Balanced accuracy with a 95 % Wilson interval, which holds jointly over `comparisons` such scores."""
    counts = confusion(timelines, classes, among)
    totals = np.maximum(counts.sum(axis=1), 1)
    accuracy = float(np.mean(counts.diagonal() / totals))
    trials = len(among) ** 2 / (1 / totals).sum()  # as many equal-sized classes would tell as much
    z = NormalDist().inv_cdf(1 - 0.025 / comparisons)
    centre, reach = accuracy * trials + z**2 / 2, z * np.sqrt(trials * accuracy * (1 - accuracy) + z**2 / 4)
    return {
        "classes": list(among),
        "trials": int(counts.sum()),
        "balanced_accuracy": round(accuracy, 4),
        "interval": [round(float((centre + side * reach) / (trials + z**2)), 4) for side in (-1, 1)],
        "chance": round(1 / len(among), 4),
        "confusion": counts.tolist(),
    }
