"""The .mat layout of the BNCI Horizon 2020 data sets: `data` holds runs, each with X, trial, y, fs and classes."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.io import loadmat, whosmat

from firmware_bridge.errors import MudriveError
from host.recordings import graz
from host.recordings.contents import Contents, numbered_channels
from host.recordings.events import tidy_code, usual_class
from host.recordings.joining import join_pieces
from host.recordings.recording import Event, ReadOptions


class _Protocol(NamedTuple):
    """What the files do not say."""

    name: str
    channels: tuple[str, ...]
    cue_delay_s: float
    imagery_s: float


# By channel count and rate.
_PROTOCOLS = {
    (25, 250.0): _Protocol("BCI Competition IV 2a", graz.CHANNELS_2A, 2.0, graz.IMAGERY_S),
    (6, 250.0): _Protocol("BCI Competition IV 2b", graz.CHANNELS_2B, 3.0, graz.IMAGERY_S),
    (15, 512.0): _Protocol("BNCI 002-2014", tuple(numbered_channels(15)), 3.0, 5.0),
}


def read(path: Path, options: ReadOptions) -> Contents:
    runs = _load_runs(path)
    cued = [run for run in runs if np.size(run["trial"])] or runs
    rate_hz, channel_count = float(cued[0]["fs"]), cued[0]["X"].shape[1]
    if any(run["fs"] != rate_hz for run in cued):
        raise MudriveError(f"the runs of {path} have different rates; save each in a file of its own")
    samples, starts_s = join_pieces([np.asarray(run["X"], dtype=np.float64) for run in cued], rate_hz)
    protocol = _PROTOCOLS.get((channel_count, rate_hz))

    events: list[Event] = []
    for run, start_s in zip(cued, starts_s, strict=True):
        onsets_s = (start_s + (np.ravel(run["trial"]).astype(np.float64) - 1) / rate_hz).tolist()
        cues = [Event(t, 0.0, str(code)) for t, code in zip(onsets_s, np.ravel(run["y"]).tolist(), strict=True)]
        if protocol:
            cues = [Event(cue.onset_s + protocol.cue_delay_s, protocol.imagery_s, cue.label) for cue in cues]
            events += graz.rests_before(cues, start_s)
        events += cues

    classes = [tidy_code(str(name)) for name in np.ravel(cued[0].get("classes", []))]
    contents = Contents(
        format="BNCI",
        channels=protocol.channels if protocol else numbered_channels(channel_count),
        rate_hz=rate_hz,
        samples=samples,
        unit_stated=False,
        events=events,
        meanings={str(code): usual_class(name) or name for code, name in enumerate(classes, start=1)},
        person=graz.identify_person(path.name),
    )
    contents.notes.append(
        f"by its channel count and rate, {protocol.name}: the cue comes {protocol.cue_delay_s:g} s into each trial"
        if protocol
        else "the file does not say when in a trial the cue comes, so each event covers its whole trial"
    )
    if len(cued) < len(runs):
        contents.notes.append(f"runs without trials, left out: {len(runs) - len(cued)}")
    return contents


def _load_runs(path: Path) -> list[dict[str, Any]]:
    data = loadmat(path, variable_names=["data"], simplify_cells=True).get("data")
    runs = data if isinstance(data, list) else [data]
    if not runs or not all(isinstance(run, dict) and {"X", "trial", "y", "fs"} <= set(run) for run in runs):
        found = [name for name, _, _ in whosmat(path)]
        cure = "give it to --events" if "classlabel" in found else "save `data` with X, trial, y and fs, or export EDF"
        raise MudriveError(f"{path} holds {', '.join(found) or 'nothing'}, not a recording in BNCI's layout; {cure}")
    return runs
