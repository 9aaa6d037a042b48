"""Counts the commands that timelines give: hits, wrong ones and false ones."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from msgspec.structs import replace

from edge.decoding import LATEST_COMMAND_S, NO_COMMAND, RELEASE, REST, Evidence, EvidenceSettings, ReleaseTrigger
from edge.signal import STEPS_PER_S
from firmware_bridge.arrays import Ints
from host.training.validation import Timeline

# A command answers a cue from this long after the cue until, with the hold trigger, this long after the trial.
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

    def summary(self) -> dict[str, Any]:
        return {
            "trials": self.trials,
            "hits": self.hits,
            "wrong": self.wrong,
            "false": self.false,
            "idle_s": self.idle_s,
            "false_per_min": round(self.false_per_min, 2),
            "hit_percent": round(100 * self.hits / max(1, self.trials), 1),
            "median_delay_s": round(float(np.median(self.hit_delays_s)), 2) if self.hits else None,
        }


def add_counts(parts: Sequence[CommandCounts]) -> CommandCounts:
    trials, hits, wrong, false, idle_s, delays_s = zip(*parts, strict=True)
    return CommandCounts(sum(trials), sum(hits), sum(wrong), sum(false), sum(idle_s), sum(delays_s, ()))


def count_commands(timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings) -> CommandCounts:
    """A trial is a hit if its first command is the cued one. A command outside every trial is false."""
    return add_counts([counts for by_class in count_in_parts(timelines, classes, settings, 1) for counts in by_class])


def count_in_parts(
    timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings, part_count: int
) -> list[list[CommandCounts]]:
    """By equal part of every run, and then by cued class. Idle time and false commands stand under the first class."""
    trials, wrong, false, idle_steps = np.zeros((4, part_count, len(classes)), np.int64)
    delays_s: list[list[list[float]]] = [[[] for _ in classes] for _ in range(part_count)]
    latest_s = LATEST_COMMAND_S if settings.trigger == RELEASE else _LATEST_ANSWER_S
    for timeline in (timeline for timeline in timelines if len(timeline.t)):
        commands, t = commands_of(timeline, classes, settings), timeline.t
        fired, idle = np.flatnonzero(commands != NO_COMMAND), ~np.isnan(timeline.p[:, 0])
        parts = np.arange(len(t)) * part_count // len(t)
        events = [trial.event for trial in timeline.trials if trial.event.label != REST]
        spans = t.searchsorted([(event.onset_s + _EARLIEST_ANSWER_S, event.end_s + latest_s) for event in events])
        for event, (start, stop), (first, last) in zip(
            events, spans.tolist(), fired.searchsorted(spans).tolist(), strict=True
        ):
            idle[start:stop] = False
            if event.label in settings.thresholds:
                part, cued = parts[min(start, len(t) - 1)], classes.index(event.label)
                trials[part, cued] += 1
                if first < last and commands[fired[first]] == cued:
                    delays_s[part][cued].append(float(t[fired[first]] - event.onset_s))
                elif first < last:
                    wrong[part, cued] += 1
        false[:, 0] += np.bincount(parts[fired[idle[fired]]], minlength=part_count)
        idle_steps[:, 0] += np.bincount(parts[idle], minlength=part_count)
    return [
        [
            CommandCounts(count, len(hits_s), missed, unmeant, steps / STEPS_PER_S, tuple(hits_s))
            for count, missed, unmeant, steps, hits_s in zip(*columns, strict=True)
        ]
        for columns in zip(trials.tolist(), wrong.tolist(), false.tolist(), idle_steps.tolist(), delays_s, strict=True)
    ]


def commands_of(timeline: Timeline, classes: Sequence[str], settings: EvidenceSettings) -> Ints:
    if settings.trigger == RELEASE:
        assert timeline.release_levels is not None
        return ReleaseTrigger(settings, classes).update_all(timeline.release_levels)
    own = replace(settings, rest_log_odds=timeline.rest_log_odds or settings.rest_log_odds)
    return Evidence(own, classes).update_all(timeline.p)
