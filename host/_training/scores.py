"""Scores of held-out timelines."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edge._evidence import NO_COMMAND, REST, Evidence, EvidenceSettings
from edge._signal import STEPS_PER_S
from firmware_bridge._arrays import Ints
from host._training.validation import Timeline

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


def confusion(timelines: Sequence[Timeline], classes: Sequence[str], among: Sequence[str]) -> Ints:
    """Whole trials by (true, decided) class, choosing only `among`. Trials with no valid window are left out."""
    columns = [classes.index(name) for name in among]
    counts = np.zeros((len(among), len(among)), np.int64)
    for timeline in timelines:
        for trial in timeline.trials:
            p = timeline.p[trial.steps(timeline.t, timeline.window_s) & ~np.isnan(timeline.p[:, 0])]
            if trial.event.label in among and len(p):
                counts[among.index(trial.event.label), np.log(p[:, columns] + 1e-12).sum(axis=0).argmax()] += 1
    return counts


def trial_scores(timelines: Sequence[Timeline], classes: Sequence[str], among: Sequence[str]) -> dict[str, Any]:
    counts = confusion(timelines, classes, among)
    totals = counts.sum(axis=1)
    return {
        "classes": list(among),
        "trials": int(totals.sum()),
        "balanced_accuracy": round(float(np.mean(counts.diagonal() / np.maximum(totals, 1))), 4),
        "chance": round(1 / len(among), 4),
        "confusion": counts.tolist(),
    }


def count_commands(timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings) -> CommandCounts:
    """A trial is a hit if its first command is the cued one. A command outside every trial is false."""
    trials = wrong = false = idle_steps = 0
    hit_delays_s = []
    for timeline in timelines:
        commands = Evidence(settings, classes).update_all(timeline.p)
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
