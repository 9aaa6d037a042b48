"""Epochs in a NumPy archive."""

import math
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from firmware_bridge.errors import MudriveError
from firmware_bridge.units import uv_per_unit
from host.recordings import graz
from host.recordings.contents import Contents, numbered_channels
from host.recordings.joining import join_epochs
from host.recordings.limits import LEAST_RATE_HZ, MOST_RATE_HZ, MOST_VALUES, check_bytes, check_shape
from host.recordings.recording import ReadOptions

_EPOCHS = ("x", "data", "epochs")
_LABELS = ("y", "labels", "label")
_RATE = ("rate", "rate_hz", "sfreq", "fs", "srate", "sampling_rate")
_CHANNELS = ("channels", "ch_names", "channel_names")


def read(path: Path, options: ReadOptions) -> Contents:
    with zipfile.ZipFile(path) as zipped:
        check_bytes(path, sum(member.file_size for member in zipped.infolist()), 8 * MOST_VALUES)
    with np.load(path, allow_pickle=False) as archive:
        epochs, labels, rate, names, unit = (
            _array(path, archive, keys) for keys in (_EPOCHS, _LABELS, _RATE, _CHANNELS, ("unit",))
        )
        if epochs is None or labels is None or epochs.ndim != 3 or not epochs.size or labels.size != len(epochs):
            shapes = {"X": epochs, "y": labels}
            found = ", ".join([*archive, *(f"{k} shaped {v.shape}" for k, v in shapes.items() if v is not None)])
            raise MudriveError(
                f"{path} holds {found or 'nothing'}; save X as (trials, channels, samples) and y with one label a trial"
            )
    channel_count = min(epochs.shape[1:]) if names is None else names.size
    if channel_count not in epochs.shape[1:]:
        raise MudriveError(f"{path} names {channel_count} channels, but X is shaped {epochs.shape}; make them agree")
    if epochs.shape[1] == channel_count:
        epochs = epochs.transpose(0, 2, 1)
    check_shape(path, math.prod(epochs.shape[:2]), channel_count)
    scale = 1.0 if unit is None else uv_per_unit(_texts(unit)[0])
    if scale is None:
        raise MudriveError(f"{path} gives its unit as {unit}; use uV, mV or V")

    person = graz.identify_person(path.name)
    is_2b = bool(person and "2b" in person and channel_count == 3)
    rate_hz = float(rate.item()) if rate is not None else options.rate_hz or (250.0 if is_2b else None)
    if rate_hz is None or not LEAST_RATE_HZ <= rate_hz <= MOST_RATE_HZ:
        raise MudriveError(f"{path} does not say its sampling rate; give --rate, or save it as `rate`")
    samples, events = join_epochs(epochs.astype(np.float64) * scale, _texts(labels), rate_hz)
    contents = Contents(
        format="NumPy epochs",
        channels=numbered_channels(channel_count) if names is None else _texts(names),
        rate_hz=rate_hz,
        samples=samples,
        unit_stated=unit is not None,
        events=events,
        person=person,
        notes=[f"{len(epochs)} epochs, shuffled, with missing samples between them"],
    )
    if is_2b and names is None:
        contents.channels = graz.CHANNELS_2B[:3]
        contents.meanings = {"1": "left", "2": "right"} if set(labels.ravel().tolist()) == {1, 2} else {}
        contents.notes.append("by its name, BCI Competition IV 2b, whose channels, rate and classes are known")
    return contents


def _array(path: Path, archive: Mapping[str, Any], keys: tuple[str, ...]) -> Any:
    key = next((name for wanted in keys for name in archive if name.lower() == wanted), None)
    try:
        return None if key is None else archive[key]
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        raise MudriveError(f"{key} in {path} is pickled, which can run code; save it as numbers or strings") from None


def _texts(array: Any) -> list[str]:
    return [value.decode() if isinstance(value, bytes) else str(value) for value in array.ravel().tolist()]
