"""The daemon's status, drawn for a terminal."""

import math
from typing import Any

from rich.console import Group
from rich.panel import Panel
from rich.text import Text

_BAR_CELLS = 36
_ARM_ROWS = 7


def draw_status(status: dict[str, Any], *, title: str, cue: str) -> Panel:
    reason = f"  ({status['reason']})" if status["reason"] else ""
    lines = [
        Text.assemble("imagining  ", (cue, "bold")),
        Text.assemble("daemon     ", (status["state"], "bold"), reason),
        Text(f"commands   {status['commands']}, last: {status['last_command'] or 'none'}"),
        Text(),
    ]
    for name, threshold in status["thresholds"].items():
        lines.append(_evidence_bar(name, (status["evidence"] or {}).get(name, 0.0), threshold))
    joint = next(iter(status["actuator"]["joints"].values()))
    return Panel(Group(*lines, _arm(joint["position"])), title=Text(title), width=72)


def _evidence_bar(name: str, level: float, threshold: float) -> Text:
    cells = ["█" if cell < level * _BAR_CELLS else "·" for cell in range(_BAR_CELLS)]
    cells[min(_BAR_CELLS - 1, int(threshold * _BAR_CELLS))] = "┃"
    return Text.assemble(f"{name:<11}", ("".join(cells), "cyan"), f" {level:.2f} of {threshold:.2f}")


def _arm(angle_deg: float) -> Text:
    centre = 11 + _BAR_CELLS // 2
    rows = [[" "] * (2 * centre) for _ in range(_ARM_ROWS + 1)]
    sine, cosine = math.sin(math.radians(angle_deg)), math.cos(math.radians(angle_deg))
    for length in range(_ARM_ROWS + 1):
        # A terminal cell is about twice as tall as it is wide.
        rows[_ARM_ROWS - round(length * cosine)][centre + round(2 * length * sine)] = (
            "◆" if length == _ARM_ROWS else "●"
        )
    drawing = "\n".join("".join(row).rstrip() for row in rows)
    return Text.assemble("\n", (drawing, "yellow"), f"\nsimulated arm at {angle_deg:+.0f}°")
