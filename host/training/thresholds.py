"""Sets the evidence thresholds from held-out timelines, to keep within a budget of false commands."""

from collections.abc import Sequence

import msgspec
import numpy as np
from scipy.special import expit, logit

from edge.decoding import REST, EvidenceSettings
from firmware_bridge.errors import MudriveError
from host.training.scores import CommandCounts, count_commands
from host.training.validation import Timeline

_CANDIDATES = expit(np.arange(9, -2.1, -0.25)).round(6).tolist()
_THRESHOLD_WITHOUT_REST = 0.9
# A few idle minutes hold only a few false commands. Averaging the thresholds for these multiples of the budget
# steadies the estimate without moving its centre.
_BUDGET_MULTIPLES = np.array([0.5, 0.7, 1.0, 1.4, 2.0])
_ENOUGH_HITS = 0.95
# The same few minutes can be quiet by luck, and a weak belief is as often wrong as right. So the budget also limits
# the doubt that a command may carry: 10 % at two false commands a minute.
_DOUBT_PER_BUDGET, _LEAST_DOUBT_LIMIT = 0.05, 0.05

Curve = list[tuple[float, CommandCounts]]


def check_budget(false_per_min: float) -> None:
    if not 0 < false_per_min <= 60:
        raise MudriveError(f"--false-per-min is {false_per_min:g}; give a number above 0 and up to 60")


def at_threshold(settings: EvidenceSettings, threshold: float) -> EvidenceSettings:
    return msgspec.structs.replace(settings, thresholds=dict.fromkeys(settings.thresholds, threshold))


def command_curve(timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings) -> Curve:
    """Hits and false commands at every candidate threshold, from the highest down."""
    return [(value, count_commands(timelines, classes, at_threshold(settings, value))) for value in _CANDIDATES]


def threshold_within(curve: Curve, false_per_min: float) -> float:
    check_budget(false_per_min)
    log_odds = logit([threshold for threshold, _ in curve])
    rates = np.maximum.accumulate([counts.false_per_min for _, counts in curve]) + 1e-9 * np.arange(len(curve))
    affordable = float(expit(np.interp(false_per_min * _BUDGET_MULTIPLES, rates, log_odds).mean()))
    # The budget is a ceiling: someone whose intents nearly all get through gains nothing by spending it.
    sufficient = [threshold for threshold, counts in curve if counts.hits >= _ENOUGH_HITS * max(1, counts.trials)]
    confident = 1 - max(_LEAST_DOUBT_LIMIT, _DOUBT_PER_BUDGET * false_per_min)
    return round(max(affordable, confident, min(0.9, max(sufficient, default=0.0))), 6)


def choose_evidence(
    timelines: Sequence[Timeline],
    classes: Sequence[str],
    false_per_min: float,
    *,
    commands: Sequence[str] | None = None,
) -> EvidenceSettings:
    """`commands` are the classes that may command: all but rest unless given."""
    names = commands or [name for name in classes if name != REST]
    settings = EvidenceSettings(thresholds=dict.fromkeys(names, _THRESHOLD_WITHOUT_REST))
    if REST not in classes:
        return settings
    return at_threshold(settings, threshold_within(command_curve(timelines, classes, settings), false_per_min))
