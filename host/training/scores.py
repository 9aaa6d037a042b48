"""Scores of held-out timelines."""

from collections.abc import Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.decoding import NO_COMMAND, REST, Evidence, EvidenceSettings
from edge.signal import STEPS_PER_S
from firmware_bridge.arrays import Floats, Ints
from host.training.validation import Timeline

# A command answers a cue from this long after the cue until this long after the trial.
_EARLIEST_ANSWER_S, _LATEST_ANSWER_S = 0.25, 0.75


class CommandCounts(NamedTuple):
    trials: int
    hits: int
    wrong: int
    false: int
    idle_s: float
    hit_delays_s: tuple[float, ...]

    @property
    def false_per_min(self) -> float:
        return 60 * self.false / self.idle_s if self.idle_s else 0.0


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


def count_commands(timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings) -> CommandCounts:
    """A trial is a hit if its first command is the cued one. A command outside every trial is false."""
    trials = wrong = false = idle_steps = 0
    hit_delays_s = []
    for timeline in timelines:
        own = replace(settings, rest_log_odds=timeline.rest_log_odds or settings.rest_log_odds)
        commands = Evidence(own, classes).update_all(timeline.p)
        fired = np.flatnonzero(commands != NO_COMMAND)
        idle = ~np.isnan(timeline.p[:, 0])
        for event in (trial.event for trial in timeline.trials if trial.event.label != REST):
            start, stop = np.searchsorted(
                timeline.t, (event.onset_s + _EARLIEST_ANSWER_S, event.end_s + _LATEST_ANSWER_S)
            )
            idle[start:stop] = False
            answers = fired[(fired >= start) & (fired < stop)]
            trials += event.label in settings.thresholds
            if len(answers) and classes[commands[answers[0]]] == event.label:
                hit_delays_s.append(float(timeline.t[answers[0]] - event.onset_s))
            elif len(answers) and event.label in settings.thresholds:
                wrong += 1
        false += int(idle[fired].sum())
        idle_steps += int(idle.sum())
    return CommandCounts(trials, len(hit_delays_s), wrong, false, idle_steps / STEPS_PER_S, tuple(hit_delays_s))
