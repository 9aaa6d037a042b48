"""Reading recordings."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from edge._channels import canonical_name, find_channels
from firmware_bridge._errors import MudriveError
from host._recordings import physionet
from host._recordings.edf import read_edf
from host._recordings.recording import ReadOptions, Recording


def read_recording(
    path: str | os.PathLike[str],
    *,
    events: Mapping[str, str] | None = None,
    rename: Mapping[str, str] | None = None,
) -> Recording:
    """Read a file. `events` maps its codes to class names, and `rename` its channel names to new ones."""
    return read_file(Path(path), ReadOptions(events=events or {}, rename=rename or {}))


def read_sources(sources: Iterable[str], options: ReadOptions) -> list[Recording]:
    """The recordings that command-line arguments stand for."""
    return [read_file(Path(source), options) for source in sources]


def read_file(path: Path, options: ReadOptions) -> Recording:
    if not path.is_file():
        raise MudriveError(f"there is no file {path}; correct the path")
    recording = read_edf(path)

    channels = [canonical_name(label) for label in recording.channels]
    for index, name in zip(
        find_channels(list(options.rename), channels, source=path.name), options.rename.values(), strict=True
    ):
        channels[index] = canonical_name(name)

    codes = {event.label for event in recording.events}
    run = physionet.identify_run(path.name) if codes <= physionet.CODES else None
    meaning = {**(run.classes if run else {}), **options.events}
    events = (event._replace(label=meaning.get(event.label, event.label)) for event in recording.events)
    return replace(
        recording,
        channels=tuple(channels),
        events=tuple(sorted(events)),
        unexplained_labels=frozenset(codes & physionet.CODES - set(meaning)),
        person=run.person if run else None,
    )
