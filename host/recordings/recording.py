"""A recording in memory, whatever file it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from firmware_bridge.arrays import Floats


class Event(NamedTuple):
    onset_s: float
    duration_s: float
    label: str
    """A class name where the file's code has a known meaning, else the code itself."""

    @property
    def end_s(self) -> float:
        return self.onset_s + self.duration_s


@dataclass(frozen=True, eq=False, kw_only=True)
class Recording:
    name: str
    channels: tuple[str, ...]
    rate_hz: float
    samples_uv: Floats
    """(samples, channels), with NaN for gaps."""
    events: tuple[Event, ...] = ()
    """In order of onset."""
    unexplained_labels: frozenset[str] = frozenset()
    """Event labels that are bare codes: they become classes only when the user says what they mean."""
    rail_uv: float | tuple[float, ...] = np.inf
    person: str | None = None
    """Set for public data, such as `physionet:7`, so that a model can tell whom it has seen."""
    format: str | None = None
    codes: Mapping[str, str] = field(default_factory=dict)
    """Each event code in the file, and the label that it became."""
    notes: tuple[str, ...] = ()
    """What reading inferred, left out or marked as missing."""
    decoder_notes: tuple[tuple[int, str], ...] = ()
    """What the daemon told its decoder, and after how many samples."""

    @property
    def duration_s(self) -> float:
        return len(self.samples_uv) / self.rate_hz


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file does not say."""

    events: Mapping[str, str] = field(default_factory=dict)
    rename: Mapping[str, str] = field(default_factory=dict)
    rate_hz: float | None = None
    events_file: Path | None = None
    part: str | None = None
    """The NAME of FILE#NAME: which stream, label column or state to take where a file has several."""
