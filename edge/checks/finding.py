"""One line of a check's report."""

from typing import Literal, NamedTuple, TypeAlias

Level: TypeAlias = Literal["ok", "warning", "failed", "skipped"]


class Finding(NamedTuple):
    level: Level
    subject: str
    message: str
    """Unless all is well: the cause, then the cure."""
