"""All that a decoder is told besides samples. The daemon records each note, so that a replay stays exact."""

from typing import Annotated

import msgspec

from firmware_bridge.errors import MudriveError


class Note(msgspec.Struct, frozen=True, kw_only=True, omit_defaults=True):
    empty_evidence: bool = False
    sensitivity: Annotated[int, msgspec.Meta(ge=-2, le=2)] | None = None

    def encode(self) -> str:
        return msgspec.json.encode(self).decode()


def read_note(text: str) -> Note:
    try:
        return msgspec.json.decode(text, type=Note)
    except msgspec.DecodeError as error:
        raise MudriveError(f"a note for the decoder is damaged ({error}); copy the recording again") from None
