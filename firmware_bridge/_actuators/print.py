"""One JSON line on standard output per command, for piping into another program."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import msgspec

from firmware_bridge._errors import DeviceError


class Settings(msgspec.Struct, frozen=True, kw_only=True):
    def build(self) -> "Printer":
        return Printer()


class Printer:
    commands: frozenset[str] | None = None

    def connect(self) -> None:
        """Standard output is already open."""

    def carry_out(self, command: str, now_s: float) -> None:
        try:
            sys.stdout.write(json.dumps({"command": command, "monotonic_s": round(now_s, 6)}) + "\n")
            sys.stdout.flush()
        except OSError as error:
            raise DeviceError(
                f"cannot print commands ({error.strerror}); restart the program that reads them"
            ) from None

    def advance(self, now_s: float, confidence: Mapping[str, float]) -> None:
        """A printed line has no duration."""

    def make_safe(self) -> None:
        """Nothing moves."""

    def state(self) -> dict[str, Any]:
        return {}

    def close(self) -> None:
        """Standard output stays open."""
