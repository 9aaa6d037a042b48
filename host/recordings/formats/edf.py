"""EDF, EDF+ and BDF."""

import warnings
from collections import Counter
from pathlib import Path
from typing import Any

import edfio
import numpy as np

from firmware_bridge.errors import MudriveError
from firmware_bridge.units import uv_per_unit
from host.recordings.contents import Contents
from host.recordings.events import events_from_column
from host.recordings.limits import check_shape
from host.recordings.recording import Event, ReadOptions

_TRIGGER_LABELS = ("status", "trigger", "marker", "stim", "sti 014")


def read(path: Path, options: ReadOptions) -> Contents:
    with path.open("rb") as file:
        header = file.read(256)
    is_bdf = header.startswith(b"\xff")
    channel_count = int(header[252:256])
    check_shape(path, path.stat().st_size // (3 if is_bdf else 2) // channel_count, channel_count)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)  # edfio only warns of a truncated file
        edf: Any = (edfio.read_bdf if is_bdf else edfio.read_edf)(path, header_encoding="latin-1")
        if not edf.is_continuous:
            raise MudriveError(f"{path} is a discontinuous EDF+ file; export it as a continuous one")
        triggers = [s for s in edf.signals if s.label.strip().lower() in _TRIGGER_LABELS]
        others = [s for s in edf.signals if s.label.strip().lower() not in _TRIGGER_LABELS]
        voltages = [s for s in others if uv_per_unit(s.physical_dimension)]
        candidates = voltages or [s for s in others if not s.physical_dimension.strip()]
        if not candidates:
            raise MudriveError(f"{path} has no channel in uV, mV or V; export it with units")
        rate_hz = Counter(s.sampling_frequency for s in candidates).most_common(1)[0][0]
        signals = [s for s in candidates if s.sampling_frequency == rate_hz]
        events = [Event(note.onset, note.duration or 0.0, note.text) for note in edf.annotations]
        for trigger in triggers:
            # BioSemi keeps the amplifier's own state above the low 16 bits.
            codes = trigger.digital & 0xFFFF if is_bdf else np.rint(trigger.data).astype(int)
            events += events_from_column(list(map(str, codes.tolist())), trigger.sampling_frequency)
        contents = Contents(
            format="BDF" if is_bdf else "EDF",
            channels=[s.label for s in signals],
            rate_hz=rate_hz,
            samples=np.column_stack([s.data * (uv_per_unit(s.physical_dimension) or 1.0) for s in signals]),
            unit_stated=bool(voltages),
            events=events,
        )
    contents.note_left_out([s.label for s in others if not any(s is kept for kept in signals)])
    return contents
