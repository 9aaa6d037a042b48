"""What every reproduction offers."""

from pathlib import Path
from typing import Any, Protocol, cast

from firmware_bridge.kinds import import_kind


class Paper(Protocol):
    def reproduce(self, folder: Path, out: Path) -> dict[str, Any]:
        """Write tables and figures to `out`, through `Output`, and return the results as JSON values."""


def find_paper(name: str) -> Paper:
    return cast(Paper, import_kind("host.papers", name, noun="paper"))
