"""The one rule for stored files: a newer format is refused, never guessed at."""

from firmware_bridge.errors import MudriveError


def refuse_newer(version: int, *, newest_known: int, name: object) -> None:
    if version > newest_known:
        raise MudriveError(
            f"{name} has format version {version} and this mudrive reads up to {newest_known}; upgrade mudrive"
        )
