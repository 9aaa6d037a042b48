"""Sorting many people's recordings by person."""

from collections.abc import Callable, Sequence
from pathlib import Path

from firmware_bridge.errors import MudriveError
from host.recordings import Recording


def read_by_person(
    sources: Sequence[str], read: Callable[[list[str]], list[Recording]], *, without: Sequence[str] = ()
) -> dict[str, list[Recording]]:
    """Public data says whose it is. Any other file belongs to the person that its folder is named after."""
    people: dict[str, list[Recording]] = {}
    for source in sources:
        for recording in read([source]):
            people.setdefault(recording.person or Path(source).resolve().parent.name, []).append(recording)
    for name in without:
        matches = [person for person in people if name in (person, person.rpartition(":")[2])]
        if len(matches) != 1:
            raise MudriveError(f"--without {name} does not name one person; the people are {', '.join(people)}")
        del people[matches[0]]
    return people
