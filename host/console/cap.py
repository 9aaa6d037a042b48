"""Fitting the cap: which pin each electrode goes to, and where on the head."""

import math
from collections.abc import Sequence
from typing import Any

from host.recordings import grid_position, head_position

_STEP_RAD = math.pi / 10  # a tenth of the way from nasion to inion, or from ear to ear
_RING_STEPS = 4

_OPENBCI_EARS = (
    "The reference goes from an ear lobe to the bottom SRB pin, and the ground from the other to the bottom BIAS pin."
)
_REFERENCES = {
    "cyton": _OPENBCI_EARS,
    "cyton-daisy": f"{_OPENBCI_EARS} Join both boards' bottom SRB pins.",
    "ganglion": "The reference goes from an ear lobe to REF, and the ground from the other to D_G. "
    "Set the four switches to join each - input to REF.",
    "modulareeg": "Each input's other lead goes to an ear lobe, and DRL to the other ear.",
}
_USUAL_REFERENCE = "The reference and the ground go on the ear lobes, or on the bone behind the ears."


def describe_cap(amplifier: str | None, channels: Sequence[str]) -> dict[str, Any]:
    return {
        "reference": _REFERENCES.get(amplifier or "", _USUAL_REFERENCE),
        "impedance": amplifier in ("cyton", "cyton-daisy", "ganglion"),
        "inputs": [
            {"name": name, "pin": _pin(amplifier, number), "site": head_position(name), "from_cz": tape_shares(name)}
            for number, name in enumerate(channels, start=1)
        ],
    }


def _pin(amplifier: str | None, number: int) -> str:
    if amplifier == "cyton-daisy" and number > 8:
        return f"Daisy N{number - 8}P, bottom"
    if amplifier in ("cyton", "cyton-daisy"):
        return f"N{number}P, bottom"
    return f"+{number}" if amplifier == "ganglion" else f"Input {number}"


def tape_shares(label: str) -> tuple[float, float] | None:
    """From Cz, forward along the midline as a share of nasion to inion, then right as a share of ear to ear.

    On a round head. A 10-10 row runs from the midline to the ring that passes through Fpz, T8 and Oz.
    """
    if not (position := grid_position(label)):
        return None
    across, forward = position
    row, ring = forward * _STEP_RAD, _RING_STEPS * _STEP_RAD
    half_width = math.sin(ring) * math.cos(row)
    depth = math.hypot(math.sin(row) * (1 - math.sin(ring)), math.cos(row) - math.cos(ring))
    if abs(forward) == _RING_STEPS:
        return forward / 10, across * math.sin(ring) / 10
    half_row = (half_width**2 + depth**2) / depth * math.atan2(depth, half_width)
    return forward / 10, across / _RING_STEPS * half_row / math.pi
