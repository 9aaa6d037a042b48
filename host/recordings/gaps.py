"""Marking as missing what a file holds in place of a signal."""

import re

import numpy as np

from firmware_bridge.arrays import Bools
from host.recordings.contents import Contents
from host.recordings.recording import Event

_ABSURD = 1e12
_FEWEST_FILLER_SAMPLES = 4
_SEAM = re.compile(r"(bad |edge )?boundary|new segment.*")
_BAD = re.compile(r"bad.*")


def blank_absurd(contents: Contents) -> None:
    samples = contents.samples
    if not -_ABSURD < np.fmin.reduce(samples, None) <= np.fmax.reduce(samples, None) < _ABSURD:
        samples[(samples > _ABSURD) | (samples < -_ABSURD)] = np.nan


def blank_filler(contents: Contents) -> None:
    """Converters write missing samples as the bottom of every channel's range."""
    samples = contents.samples
    if not _has_runs(samples[:, 0] == np.fmin.reduce(samples[:, 0])):  # one channel settles most files
        return
    lowest = np.fmin.reduce(samples)
    if len(lowest) < 2 or not (lowest <= -50).all() or (samples == lowest).all():
        return
    filler = (samples == lowest).all(axis=1)
    if _has_runs(filler):
        samples[filler] = np.nan
        contents.notes.append(f"samples with every channel at its lowest value, marked as missing: {filler.sum():,}")


def _has_runs(flags: Bools) -> bool:
    return bool((flags[1:] & flags[:-1]).sum() >= _FEWEST_FILLER_SAMPLES - 1)


def blank_marked(contents: Contents) -> None:
    """Annotations of bad spans, and of seams, where the signal jumps. They are then no events."""
    events: list[Event] = []
    for event in contents.events:
        start, stop = (
            round(np.clip(t * contents.rate_hz, 0, len(contents.samples))) for t in (event.onset_s, event.end_s)
        )
        if _SEAM.fullmatch(event.label):
            contents.samples[start : start + bool(start)] = np.nan
        elif _BAD.fullmatch(event.label):
            contents.samples[start:stop] = np.nan
        else:
            events.append(event)
    contents.events = events
