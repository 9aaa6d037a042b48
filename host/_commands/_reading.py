"""Options shared by every command that reads recordings."""

from typing import TYPE_CHECKING, Annotated, TypeAlias

import typer

from firmware_bridge._errors import MudriveError

if TYPE_CHECKING:
    from host._recordings.recording import Recording

EventsOption: TypeAlias = Annotated[
    list[str] | None, typer.Option("--events", metavar="CODE=CLASS,...", help="What the file's event codes mean.")
]
RenameOption: TypeAlias = Annotated[
    list[str] | None, typer.Option("--rename", metavar="OLD=NEW,...", help="New names for the file's channels.")
]
ChannelsOption: TypeAlias = Annotated[
    str | None, typer.Option("--channels", metavar="A,B", help="The channels to use, by name.")
]


def read_recordings(
    sources: list[str], events: list[str] | None = None, rename: list[str] | None = None
) -> "list[Recording]":
    from host._recordings import read_sources
    from host._recordings.recording import ReadOptions

    return read_sources(sources, ReadOptions(events=_pairs("--events", events), rename=_pairs("--rename", rename)))


def split_names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]


def _pairs(flag: str, texts: list[str] | None) -> dict[str, str]:
    pairs = {}
    for item in split_names(",".join(texts or [])) or []:
        key, _, value = (part.strip() for part in item.partition("="))
        if not (key and value):
            raise MudriveError(f"{flag} {item!r} is not a pair; write it as OLD=NEW")
        pairs[key] = value
    return pairs
