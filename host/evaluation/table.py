"""Measures as a text table."""

from collections.abc import Mapping
from typing import Any

_COLUMNS = (  # key, heading, factor, decimals
    ("trials", "trials", 1, 0),
    ("accuracy", "accuracy %", 100, 1),
    ("kappa", "kappa", 1, 2),
    ("auc", "AUC", 1, 2),
    ("hit", "hit %", 100, 1),
    ("wrong", "wrong %", 100, 1),
    ("false_per_min", "false/min", 1, 2),
    ("time_to_command_s", "delay s", 1, 1),
    ("bits_per_min", "bit/min", 1, 2),
)


def format_table(rows: Mapping[str, Mapping[str, Any]]) -> str:
    """The last row's curve of hits against false commands follows the table."""
    cells = [["", *(heading for _, heading, _, _ in _COLUMNS)]]
    for name, row in rows.items():
        values = ("-" if row[key] is None else f"{factor * row[key]:.{places}f}" for key, _, factor, places in _COLUMNS)
        cells.append([name + ("*" if row.get("seen_by_prior") else ""), *values])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = [
        "  ".join([name.ljust(widths[0]), *(cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))])
        for name, *rest in cells
    ]
    if curve := list(rows.values())[-1]["curve"]:
        points = ", ".join(f"{100 * point['hit']:.0f} % at {point['false_per_min']:g}" for point in curve)
        lines.append(f"Hits at false commands a minute, with one threshold set afterwards: {points}")
    if any(row.get("seen_by_prior") for row in rows.values()):
        lines.append("* The prior has seen this person, so these scores are optimistic. Try --prior others.")
    return "\n".join(lines)
