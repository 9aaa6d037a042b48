"""EDF and EDF+."""

import warnings
from collections import Counter
from pathlib import Path

import edfio
import numpy as np

from firmware_bridge._errors import MudriveError
from host._recordings.recording import Event, Recording

_UV_PER_UNIT = {"uv": 1.0, "µv": 1.0, "mv": 1e3, "v": 1e6, "nv": 1e-3}


def read_edf(path: Path) -> Recording:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", UserWarning)  # edfio only warns of a truncated file
            edf = edfio.read_edf(path, header_encoding="latin-1")
            voltages = [s for s in edf.signals if s.physical_dimension.lower() in _UV_PER_UNIT]
            events = tuple(Event(note.onset, note.duration or 0.0, note.text.strip()) for note in edf.annotations)
            continuous = edf.is_continuous
    except (ValueError, ArithmeticError, LookupError, UnboundLocalError, UserWarning) as error:
        raise MudriveError(f"{path} is not a whole EDF file ({error}); copy or export it again") from None
    if not continuous:
        raise MudriveError(f"{path} is a discontinuous EDF+ file; export it as a continuous one")
    if not voltages:
        raise MudriveError(f"{path} has no channel in uV, mV or V; export it with units")
    rate_hz = Counter(s.sampling_frequency for s in voltages).most_common(1)[0][0]
    signals = [s for s in voltages if s.sampling_frequency == rate_hz]
    return Recording(
        name=path.name,
        channels=tuple(s.label for s in signals),
        rate_hz=float(rate_hz),
        samples_uv=np.column_stack([s.data * _UV_PER_UNIT[s.physical_dimension.lower()] for s in signals]),
        events=events,
    )
