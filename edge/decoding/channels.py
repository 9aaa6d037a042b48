"""Matching electrode names across recordings, amplifiers and models."""

import re
from collections.abc import Sequence

from firmware_bridge.errors import MudriveError

_SITE = re.compile(r"(FP|AF|FC|FT|CP|TP|PO|[FCTPOIAM])(Z|\d{1,2})")


def canonical_name(label: str) -> str:
    """`Fcz.`, `EEG FCZ` and `EEG FCz-Ref` all give `FCz`. Other labels are only trimmed."""
    name = re.sub(r"^EEG[ :_-]+(?=\w)", "", label.strip(". \t"), flags=re.IGNORECASE)
    site = _SITE.fullmatch(re.sub(r"-(REF|LE|AVG)$", "", name.upper()))
    if not site:
        return name
    return site[1].replace("FP", "Fp") + site[2].lower()


def find_channels(wanted: Sequence[str], available: Sequence[str], *, source: str) -> list[int]:
    """The index in `available` of each wanted channel. `C3` also finds `C3-CPz` when there is no plain C3."""
    names = [canonical_name(label).upper() for label in available]
    indices, missing = [], []
    for label in wanted:
        key = canonical_name(label).upper()
        found = [i for i, name in enumerate(names) if name == key]
        found = found or [i for i, name in enumerate(names) if name.partition("-")[0] == key]
        if len(found) > 1:
            raise MudriveError(f"{source} has {len(found)} channels that match {label}; give each its own name")
        if found and found[0] in indices:
            raise MudriveError(f"channel {label} is asked for twice; name each channel once")
        indices += found
        missing += [] if found else [label]
    if missing:
        raise MudriveError(
            f"{source} has no channel {', '.join(missing)}; rename its channels or train on ones that it has: "
            + ", ".join(map(canonical_name, available))
        )
    return indices
