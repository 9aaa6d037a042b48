"""Matching electrode names across recordings, amplifiers and models."""

import re
from collections.abc import Sequence

from firmware_bridge.errors import MudriveError

_SITE = re.compile(r"(FP|AF|FC|FT|CP|TP|PO|[FCTPOIAM])(Z|\d{1,2})")
_VENDORS_PREFIX = re.compile(r"^(EEG|EXG|RAW|CH(AN(NEL)?)?)[ .:_-]*(\d+[ .:_-]+)?")
_REFERENCE = re.compile(r"[-_:](REF|LE|AVG)$")
_KNOWN_SITE = re.compile(r"(N|FP|AF[PF]?|F?F[CT]|FCC|FTT|C?CP|CPP|T?TP|TPP|P?PO|POO|OI|[FCTPOIAM])(Z|10|[1-9])H?")
_MODERN_NAMES = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}
_OTHER_ELECTRODES = ("EOG", "EMG", "ECG", "EKG")


def canonical_name(label: str) -> str:
    """`Fcz.`, `EEG FCZ`, `EEG.FCz`, `RAW_FCz` and `EEG FCz-Ref` all give `FCz`. Other labels are only trimmed."""
    name = re.sub(r"^EEG[ :_-]+(?=\w)", "", label.strip(". \t"), flags=re.IGNORECASE)
    site = _SITE.fullmatch(_REFERENCE.sub("", _VENDORS_PREFIX.sub("", name.upper())))
    if not site:
        return name
    return site[1].replace("FP", "Fp") + site[2].lower()


def site_of(label: str) -> str | None:
    """`C3-CPz` is at C3, and the old T3 at T7. None unless the name is of the 10-10 or the 10-5 system."""
    name = canonical_name(canonical_name(label).partition("-")[0])
    return _MODERN_NAMES.get(name, name) if _KNOWN_SITE.fullmatch(name.upper()) else None


def is_off_the_scalp(label: str) -> bool:
    return any(kind in label.upper() for kind in _OTHER_ELECTRODES)


def stray_names(labels: Sequence[str]) -> list[str]:
    """Those that are no site, where most are: likely slips, such as `C33`."""
    strays = [label for label in labels if not site_of(label) and not is_off_the_scalp(label)]
    return strays if 2 * len(strays) < sum(site_of(label) is not None for label in labels) else []


def find_channels(wanted: Sequence[str], available: Sequence[str], *, source: str) -> list[int]:
    """The index in `available` of each wanted channel. `C3` also finds `C3-CPz` when there is no plain C3."""
    names = [canonical_name(label).upper() for label in available]
    indices, missing = [], []
    for label in wanted:
        key = canonical_name(label).upper()
        found = [i for i, name in enumerate(names) if name == key]
        found = found or [i for i, name in enumerate(names) if name.partition("-")[0] == key]
        found = found or [
            i for i, name in enumerate(names) if _MODERN_NAMES.get(name, name) == _MODERN_NAMES.get(key, key)
        ]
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
