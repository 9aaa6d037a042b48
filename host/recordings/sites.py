"""Where 10-10 electrodes sit, judged from their names."""

import math
import re

from edge.decoding import site_of

_ROWS = {"Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2, "PO": -3, "O": -4}


def grid_position(label: str) -> tuple[int, int] | None:
    """Electrode steps to the right of Cz and in front of it: C3 is (-2, 0). None for any other kind of name."""
    site = re.fullmatch(r"([A-Za-z]+?)(z|\d+)", site_of(label) or "")
    if not site or site[1] not in _ROWS:
        return None
    number = 0 if site[2] == "z" else int(site[2])
    return (-(number + 1) // 2 if number % 2 else number // 2), _ROWS[site[1]]


def head_position(label: str) -> tuple[float, float] | None:
    """A place on a drawing of the head seen from above: nose at (0, 1), right ear at (1, 0)."""
    if not (position := grid_position(label)):
        return None
    across, forward = position
    # Outer rows are shorter: O1 is one step from the midline, yet on the same ring as T7.
    x, y = (across / 4 if abs(forward) < 4 else float(across) * 0.4), forward / 4
    return 0.8 * x * math.sqrt(max(0.2, 1 - y * y / 2)), 0.8 * y * math.sqrt(max(0.2, 1 - x * x / 2))
