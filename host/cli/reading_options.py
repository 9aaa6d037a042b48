"""Options shared by every command that reads recordings."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from firmware_bridge.errors import MudriveError

if TYPE_CHECKING:
    from host.recordings import Recording

EventsOption: TypeAlias = Annotated[
    list[str] | None,
    typer.Option("--events", metavar="CODE=CLASS,...|FILE", help="What the event codes mean, or a file of events."),
]
RenameOption: TypeAlias = Annotated[
    list[str] | None, typer.Option("--rename", metavar="OLD=NEW,...", help="New names for the file's channels.")
]
RateOption: TypeAlias = Annotated[
    float | None, typer.Option("--rate", metavar="HZ", help="The sampling rate of files that do not state one.")
]
ChannelsOption: TypeAlias = Annotated[
    str | None,
    typer.Option("--channels", metavar="A,B", help="The channels to use, by name. In training, best:8 picks eight."),
]


def read_recordings(
    sources: list[str], events: list[str] | None = None, rename: list[str] | None = None, rate: float | None = None
) -> "list[Recording]":
    from host.recordings import ReadOptions, read_sources

    files = [text for text in events or [] if _names_a_file(text)]
    if len(files) > 1:
        raise MudriveError("--events names two files; give one, or put each beside its recording as NAME_events.csv")
    options = ReadOptions(
        events=_pairs("--events", [text for text in events or [] if text not in files]),
        rename=_pairs("--rename", rename),
        rate_hz=rate,
        events_file=Path(files[0]) if files else None,
    )
    return read_sources(sources, options)


def split_names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def _names_a_file(text: str) -> bool:
    return os.path.isfile(text) or ("=" not in text and bool(Path(text).suffix))  # noqa: PTH113 (any text is safe)


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for item in split_names(",".join(texts or [])) or []:
        key, _, value = (part.strip() for part in item.partition("="))
        if not (key and value):
            raise MudriveError(f"{flag} {item!r} is not a pair; write it as OLD=NEW")
        pairs[key] = value
    return pairs
