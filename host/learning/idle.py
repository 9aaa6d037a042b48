"""Idle from life: all the time in which nothing was meant, cut into stretches that can be held out like trials."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from edge.decoding import REST
from host.recordings import Event, Recording

AFTERMATH_S = 3.0
"""For so long after a task, windows still show it or its rebound."""

_STRETCH_S, _SHORTEST_S = 4.0, 2.0


def idle_stretches(recording: Recording, cued: Sequence[Event]) -> Iterator[Event]:
    """What lies outside `cued`, the recording's other tasks, and each task's aftermath."""
    busy = [(event.onset_s, event.end_s) for event in cued]
    busy += [(event.onset_s, event.end_s + AFTERMATH_S) for event in recording.tasks]
    free_from_s = 0.0
    for start_s, stop_s in [*sorted(busy), (recording.duration_s, recording.duration_s)]:
        if start_s - free_from_s >= _SHORTEST_S:
            edges_s = np.linspace(free_from_s, start_s, 1 + max(1, round((start_s - free_from_s) / _STRETCH_S)))
            yield from (Event(onset_s, end_s - onset_s, REST) for onset_s, end_s in pairwise(edges_s.tolist()))
        free_from_s = max(free_from_s, stop_s)
