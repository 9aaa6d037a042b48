"""BrainVision, FIF and EEGLAB, which MNE reads well."""

import re
from pathlib import Path
from typing import Any

import mne
import numpy as np

from firmware_bridge.errors import MudriveError
from host.recordings.contents import Contents
from host.recordings.events import events_from_column
from host.recordings.joining import join_epochs
from host.recordings.limits import check_shape
from host.recordings.recording import Event, ReadOptions

_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_BRAINVISION_KIND = re.compile(r"^(Stimulus|Response|Comment)/")
_SEAM = re.compile(r"boundary|New Segment", re.IGNORECASE)


def read(path: Path, options: ReadOptions) -> Contents:
    header = path.with_suffix(_HEADER_OF.get(path.suffix.lower(), path.suffix))
    if not header.is_file():
        raise MudriveError(f"{path} is only a part of a recording; put {header.name} beside it")
    with mne.use_log_level("error"):
        name, opened = _open(header)
        kinds = opened.get_channel_types()
        eeg = [i for i, kind in enumerate(kinds) if kind == "eeg" and opened.ch_names[i] not in opened.info["bads"]]
        if not eeg:
            raise MudriveError(f"{path} has no EEG channel, only {', '.join(sorted(set(kinds)))}; correct its types")
        contents = (_from_epochs if isinstance(opened, mne.BaseEpochs) else _from_raw)(path, name, opened, eeg)
    contents.note_left_out([label for i, label in enumerate(opened.ch_names) if i not in eeg and kinds[i] != "stim"])
    return contents


def _open(path: Path) -> tuple[str, Any]:
    if path.suffix.lower() == ".vhdr":
        return "BrainVision", mne.io.read_raw_brainvision(path)
    if path.suffix.lower() == ".set":
        try:
            return "EEGLAB", mne.io.read_raw_eeglab(path)
        except TypeError as error:
            if "trials" not in str(error):
                raise
            return "EEGLAB", mne.read_epochs_eeglab(path)
    if mne.what(path) == "epochs":
        return "FIF", mne.read_epochs(path, proj=False, preload=False)
    return "FIF", mne.io.read_raw_fif(path)


def _from_raw(path: Path, name: str, raw: Any, eeg: list[int]) -> Contents:
    check_shape(path, raw.n_times, len(eeg))
    rate_hz = raw.info["sfreq"]
    samples_uv = np.ascontiguousarray(raw.get_data(eeg, reject_by_annotation="NaN").T) * 1e6
    events = []
    for note in raw.annotations:
        onset_s, text = float(note["onset"] - raw.first_time), str(note["description"])
        if _SEAM.search(text):
            if row := round(onset_s * rate_hz):  # the signal jumps here, so no window may cross
                samples_uv[row : row + 1] = np.nan
        elif not text.lower().startswith("bad"):
            duration_s = float(note["duration"]) if note["duration"] * rate_hz > 1.5 else 0.0
            events.append(Event(onset_s, duration_s, _BRAINVISION_KIND.sub("", text)))
    triggers = mne.pick_types(raw.info, stim=True)
    if len(triggers) and not events:
        combined = [index for index in triggers if raw.ch_names[index] in ("STI101", "STI 014")]
        codes = raw.get_data([(combined or triggers)[0]])[0]
        events = events_from_column(list(map(str, codes.tolist())), rate_hz)
    channels = [raw.ch_names[index] for index in eeg]
    return Contents(format=name, channels=channels, rate_hz=rate_hz, samples=samples_uv, events=events)


def _from_epochs(path: Path, name: str, epochs: Any, eeg: list[int]) -> Contents:
    check_shape(path, len(epochs.events) * len(epochs.times), len(eeg))
    rate_hz = epochs.info["sfreq"]
    after_cue_uv = epochs.get_data(eeg)[:, :, epochs.times >= 0].transpose(0, 2, 1) * 1e6
    label_of = {number: _BRAINVISION_KIND.sub("", label) for label, number in epochs.event_id.items()}
    samples_uv, events = join_epochs(after_cue_uv, [label_of[number] for number in epochs.events[:, 2]], rate_hz)
    return Contents(
        format=f"{name} epochs",
        channels=[epochs.ch_names[index] for index in eeg],
        rate_hz=rate_hz,
        samples=samples_uv,
        events=events,
        notes=[f"{len(events)} epochs from time 0 on, shuffled, with missing samples between them"],
    )
