"""What the columns of a text recording are for."""

import re
from collections.abc import Mapping, Sequence

from firmware_bridge.errors import MudriveError
from host.recordings.events import BLANK_CODES, tidy_code
from host.recordings.table import Table

TIME = re.compile(r"(unix|lsl|elapsed)?(t|time|times|timestamps?|datetime)(\d+hz|ms|sec|seconds)?|ms|secs?|seconds")
_LABEL = re.compile(r"(class|event)?(label|class|target|condition|direction|task|cue|trialtype)s?")
_MARKER = re.compile(
    r"(eeg|software)?(marker|event|trigger|trig|stim|stimulus|annotation)s?"
    r"(channel|id|code|value(int)?|type|name|hardware|\d+)?|code|elements"
)


def stated_rate_hz(table: Table) -> float | None:
    """From a title such as `%Sample Rate = 250 Hz`, or a heading such as `Time:512Hz`."""
    pattern = (
        r"\b(?:sampl\w*[ _]?(?:rate|freq\w*)|sampling(?=:)|fs|srate|sfreq)(?: ?\(hz\))?[ =:]+(?:eeg_)?"
        r"(\d+(?:[.,]\d+)?) *(k?)|time:(\d+)hz"
    )
    match = re.search(pattern, table.title, re.IGNORECASE)
    return float((match[1] or match[3]).replace(",", ".")) * (1000 if match[2] else 1) if match else None


def find_label_columns(table: Table, part: str | None) -> list[int]:
    """Those that are named like one, or the one that FILE#NAME asks for."""
    if not part:
        keys = [heading.key for heading in table.headings]
        named = [i for i, key in enumerate(keys) if _LABEL.fullmatch(key) or _MARKER.fullmatch(key)]
        if "markervalueint" in keys:  # Emotiv's MarkerType only says what kind of value it is
            named = [index for index in named if keys[index] != "markertype"]
        return named + ([keys.index("y")] if "y" in keys and "z" not in keys else [])  # with z, it is an axis
    names = [table.name(index) for index in range(table.width)]
    if chosen := [index for index, name in enumerate(names) if name.lower() == part.lower()]:
        return chosen[:1]
    raise MudriveError(f"{table.path} has no column {part}; after # give one of: {', '.join(names)}")


def choose_codes(table: Table, columns: Mapping[int, Sequence[str]]) -> Sequence[str]:
    """The one column among these that holds events."""
    used = [i for i, cells in columns.items() if {tidy_code(cell) for cell in set(cells)} - {"0", *BLANK_CODES}]
    used = [index for index in used if len(set(columns[index])) > 1] or used
    if len(used) > 1:
        raise MudriveError(
            f"{table.path} has several columns that could hold its events: {', '.join(map(table.name, used))}; "
            f"choose one, as in '{table.path.name}#{table.name(used[0])}'"
        )
    return columns[used[0]] if used else []
