"""The papers' own offline protocols. Each is a module that follows `Paper`, named after its first author.

These may filter with zero phase and average over trials, which no live decoder can.
"""

from pathlib import Path
from typing import Any, Protocol, cast

from firmware_bridge._kinds import import_kind


class Paper(Protocol):
    def reproduce(self, folder: Path, out: Path) -> dict[str, Any]:
        """Write tables and figures to `out`, through `_output.Output`, and return the results as JSON values."""


def find_paper(name: str) -> Paper:
    return cast(Paper, import_kind(__name__, name, noun="paper"))
