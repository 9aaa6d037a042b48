"""What control tells whoever counts, records or sounds it."""

from typing import Literal, NamedTuple


class Event(NamedTuple):
    kind: Literal["awake", "asleep", "offer", "announce", "veto", "command", "dropped", "paused", "resumed"]
    text: str | None = None
    """What the wearer would call the action, or the reason for a pause."""
    command: str | None = None
    place: int = 1
    """Of an offer, among the choices."""
