"""Setting data aside that neither the running model nor its successor has seen."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from edge.decoding import BundleConfig
from host.learning import fingerprint
from host.recordings import Recording

FEWEST_HELD_OUT = 4
"""Trials of each task."""

_HELD_OUT_SHARE = 1 / 3


class Split(NamedTuple):
    training: list[Recording]
    held_out: list[Recording]


def has_seen(config: BundleConfig, recording: Recording) -> bool:
    """Whether any of it went into a model: under any name, and even if the recording has grown since."""
    for source in config.trained_on:
        start = replace(recording, samples_uv=recording.samples_uv[: round(source.duration_s * source.rate_hz)])
        if source.name == recording.name or source.samples_sha256 == fingerprint(start):
            return True
    return False


def hold_out_newest(new: Sequence[Recording], tasks: Sequence[str]) -> Split | None:
    """The newest third of each task's trials: whole runs if one is left to learn from, else cut between two trials.

    None if there are too few trials both to learn from and to compare on.
    """
    trials = [(number, event) for number, run in enumerate(new) for event in run.events if event.label in tasks]
    totals = Counter(event.label for _, event in trials)
    wanted = Counter({task: max(FEWEST_HELD_OUT, math.ceil(_HELD_OUT_SHARE * totals[task])) for task in tasks})
    while trials and +wanted:
        first_held_run, event = trials.pop()
        wanted[event.label] -= 1
    if not trials:
        return None
    if trials[0][0] < first_held_run:
        return Split(list(new[:first_held_run]), list(new[first_held_run:]))
    before, after = _cut(new[first_held_run], trials[-1][1].end_s)
    return Split([before], [after, *new[first_held_run + 1 :]])


def _cut(recording: Recording, time_s: float) -> tuple[Recording, Recording]:
    """The two parts share no sample, so no window can lie in both."""
    sample = round(time_s * recording.rate_hz)
    cut_s, slack_s = sample / recording.rate_hz, 1 / recording.rate_hz
    early = tuple(event for event in recording.events if event.end_s <= cut_s + slack_s)
    late = tuple(
        event._replace(onset_s=max(0.0, event.onset_s - cut_s))
        for event in recording.events
        if event.onset_s >= cut_s - slack_s
    )
    return (
        replace(recording, samples_uv=recording.samples_uv[:sample], events=early),
        replace(recording, samples_uv=recording.samples_uv[sample:], events=late),
    )
