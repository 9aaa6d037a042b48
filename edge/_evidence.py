"""Turns a run of class probabilities into commands."""

from collections.abc import Sequence
from typing import Annotated

import msgspec
import numpy as np

from edge._signal import STEPS_PER_S
from edge._signal.compiled import kernel
from firmware_bridge._arrays import Floats, Ints

REST = "rest"
NO_COMMAND = -1


class EvidenceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    thresholds: dict[str, Annotated[float, msgspec.Meta(gt=0, le=1)]]
    """The evidence above which each class becomes a command. A class left out never does."""
    time_constant_s: Annotated[float, msgspec.Meta(ge=1 / STEPS_PER_S, le=60)] = 1.0
    refractory_s: Annotated[float, msgspec.Meta(ge=0, le=60)] = 1.0


class Evidence:
    """A leaky integrator per class. A command, or a step without probabilities, empties them all."""

    def __init__(self, settings: EvidenceSettings, classes: Sequence[str]) -> None:
        self.levels = np.zeros(len(classes))
        self._thresholds = np.array([settings.thresholds.get(name, np.inf) for name in classes])
        self._gain = 1 / (settings.time_constant_s * STEPS_PER_S)
        self._refractory_steps = round(settings.refractory_s * STEPS_PER_S)
        self._quiet_steps = np.zeros(1, np.int64)

    def update(self, p: Floats) -> int:
        """Take one step's probabilities, NaN if there are none. Gives a class index or NO_COMMAND."""
        return _update(p, self.levels, self._quiet_steps, self._thresholds, self._gain, self._refractory_steps)

    def update_all(self, p: Floats) -> Ints:
        """`update` for each row of (steps, classes)."""
        return _update_all(p, self.levels, self._quiet_steps, self._thresholds, self._gain, self._refractory_steps)


@kernel
def _update(p: Floats, levels: Floats, quiet_steps: Ints, thresholds: Floats, gain: float, refractory: int) -> int:
    if quiet_steps[0] > 0 or np.isnan(p[0]):
        quiet_steps[0] = max(0, quiet_steps[0] - 1)
        levels[:] = 0.0
        return NO_COMMAND
    command, best_margin = NO_COMMAND, 0.0
    for c in range(len(p)):
        levels[c] += gain * (p[c] - levels[c])
        if levels[c] - thresholds[c] > best_margin:
            command, best_margin = c, levels[c] - thresholds[c]
    if command != NO_COMMAND:
        quiet_steps[0] = max(1, refractory)
    return command


@kernel
def _update_all(p: Floats, levels: Floats, quiet_steps: Ints, thresholds: Floats, gain: float, refractory: int) -> Ints:
    commands = np.empty(len(p), np.int64)
    for step in range(len(p)):
        commands[step] = _update(p[step], levels, quiet_steps, thresholds, gain, refractory)
    return commands
