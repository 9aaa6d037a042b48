"""A bundle that is known to fit this amplifier and actuator, with its kernels compiled."""

import datetime
from pathlib import Path
from typing import Any

from edge.decoding import MODEL_FILE, Decoder, find_bundle, load_bundle, warm_up
from edge.service.config import Config
from firmware_bridge.errors import MudriveError


class Model:
    def __init__(self, folder: Path, config: Config) -> None:
        self._bundle, self._amplifier = load_bundle(folder), config.amplifier
        stored, commands = self._bundle.config, config.actuator.commands
        self.thresholds, self.sha256 = stored.evidence.thresholds, stored.model_sha256
        self.thresholds_at = stored.evidence.thresholds_at
        self.sensitivities: list[dict[str, float]] = stored.scores.get("sensitivities", [])
        """Each `step` with its held-out `false_per_min` and `hit_percent`. Empty if the bundle has no steps."""
        # A control mode needs all its classes, or a hand might close and never open.
        fits = all if "control" in config.table else any
        by_gesture = config.attention and config.attention.commands == "gesture"
        if commands is not None and not by_gesture and not fits(command in self.thresholds for command in commands):
            raise MudriveError(
                f"the actuator acts on {', '.join(sorted(commands))} but the model gives "
                f"{', '.join(self.thresholds)}; use the model's classes in the configuration"
            )
        if stored.release and config.actuator.steers and not by_gesture:
            raise MudriveError("this model commands on letting go, so it cannot steer; train it with --trigger hold")
        self.new_decoder()
        warm_up(self._bundle, rate_hz=self._amplifier.rate_hz)
        verdict = stored.scores.get("verdict")
        level = verdict.get("level") if isinstance(verdict, dict) else None
        advised = verdict.get("control") if isinstance(verdict, dict) else None
        self.is_fit = advised.get("commands") == "imagery" if advised else level not in (None, "not-yet")
        """Whether training found that imagery serves this wearer."""
        self.description: dict[str, Any] = {
            "path": str(folder),
            "sha256": self.sha256,
            "method": stored.method,
            "classes": stored.classes,
            "channels": stored.channels,
            "verdict": level,
            "trained": stored.scores.get("trained") or _date_of(find_bundle(folder) / MODEL_FILE),
        }

    def new_decoder(self) -> Decoder:
        amplifier = self._amplifier
        return Decoder(
            self._bundle,
            channels=amplifier.channels,
            rate_hz=amplifier.rate_hz,
            rail_uv=amplifier.rail_uv,
            source="the amplifier",
        )


def _date_of(path: Path) -> str:
    return datetime.date.fromtimestamp(path.stat().st_mtime).isoformat()
