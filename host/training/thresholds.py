"""Sets the evidence thresholds from held-out timelines, to keep within a budget of false commands."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import msgspec
import numpy as np
from scipy.special import expit, logit

from edge.decoding import REST, SENSITIVITY_STEPS, EvidenceSettings
from firmware_bridge.errors import MudriveError
from host.training.commands import CommandCounts, add_counts, count_commands, count_in_parts
from host.training.validation import Timeline

Trigger: TypeAlias = Literal["hold", "release"]
Curve: TypeAlias = list[tuple[float, CommandCounts]]

FEWEST_FALSE_TO_SHOW = 3
"""Idle time shows a budget once the budget would allow so many false commands in it."""

_LOG_ODDS = np.r_[9:4.2:-0.25, 4:2.4:-0.125, 2.25:-2.1:-0.25]  # finer where a held intent's belief levels off
_CANDIDATES = expit(_LOG_ODDS).round(6).tolist()
_THRESHOLD_WITHOUT_REST = 0.9
_PARTS = 5
# A few idle minutes hold only a few false commands. Averaging the thresholds for these shares of the budget
# steadies the estimate, and keeps it just under the budget.
_BUDGET_SHARES = 0.9 * np.array([0.5, 0.7, 1.0, 1.4, 2.0])
_TAIL_COMMANDS = 8
_MOST_HITS, _ENOUGH_HITS = 0.8, 0.95  # of the trials; of the hits that any threshold gives
_AMPLE_HELD_LOG_ODDS = 2.2
# The same few minutes can be quiet by luck. So a held intent's threshold is drawn towards what people usually need for
# the budget, until the budget allows well over this many false commands in the idle time.
_USUAL_WEIGHT_IN_FALSE = 6
_USUAL_LOG_ODDS, _USUAL_FALL, _HIGHEST_USUAL_LOG_ODDS = 3.5, 0.9, 3.6  # at one a minute; per e-fold of the budget
_SUREST_HELD_LOG_ODDS = 3.9  # a held intent's belief never gets much higher
_MOST_GROWTH = 1.5


def check_budget(false_per_min: float) -> None:
    if not 0 < false_per_min <= 60:
        raise MudriveError(f"--false-per-min is {false_per_min:g}; give a number above 0 and up to 60")


def at_threshold(settings: EvidenceSettings, threshold: float) -> EvidenceSettings:
    return msgspec.structs.replace(settings, thresholds=dict.fromkeys(settings.thresholds, threshold))


def command_curve(timelines: Sequence[Timeline], classes: Sequence[str], settings: EvidenceSettings) -> Curve:
    """Hits and false commands at every candidate threshold, from the highest down."""
    return [(value, count_commands(timelines, classes, at_threshold(settings, value))) for value in _CANDIDATES]


def add_curves(curves: Sequence[Curve]) -> Curve:
    return [(points[0][0], add_counts([counts for _, counts in points])) for points in zip(*curves, strict=True)]


def threshold_within(curve: Curve, false_per_min: float, trigger: Trigger = "hold") -> float:
    check_budget(false_per_min)
    false_count = false_per_min * curve[0][1].idle_s / 60
    log_odds = _log_odds_allowing(curve, false_count)
    if trigger == "hold":
        usual = min(_USUAL_LOG_ODDS - _USUAL_FALL * np.log(false_per_min), _HIGHEST_USUAL_LOG_ODDS)
        trust = false_count / (false_count + _USUAL_WEIGHT_IN_FALSE)
        log_odds = max(trust * max(log_odds, 0) + (1 - trust) * usual, _log_odds_allowing(curve, 2 * false_count))
        log_odds = min(log_odds, _SUREST_HELD_LOG_ODDS)
    # The budget is a ceiling: someone whose intents nearly all get through gains nothing by spending it.
    best = max(_MOST_HITS * curve[0][1].trials, 1, *(counts.hits for _, counts in curve))
    sufficient = [threshold for threshold, counts in curve if counts.hits >= _ENOUGH_HITS * best]
    ample = logit(max(sufficient, default=_CANDIDATES[-1]))
    # Some margin is kept for weaker days, and for shorter gestures.
    ample = min(ample, _AMPLE_HELD_LOG_ODDS) if trigger == "hold" else (ample + log_odds) / 2
    return round(float(expit(max(log_odds, ample, _LOG_ODDS[-1]))), 6)


def _log_odds_allowing(curve: Curve, false_count: float) -> float:
    """At the k-th strongest false command, as much idle time again gives k of them on average."""
    counts = np.maximum.accumulate([point.false for _, point in curve])
    if not counts[-1] or not false_count:
        return float(_LOG_ODDS[-1])
    ranks = np.arange(1, counts[-1] + 1)
    strengths = np.interp(ranks - 0.5, counts + 1e-9 * np.arange(len(counts)), _LOG_ODDS)
    # Past the strongest, the rate is taken to go on falling as it does among the strongest few.
    tail = strengths[:_TAIL_COMMANDS]
    fall = (tail[:-1] - tail[-1]).mean() if len(tail) > 1 else 1.0
    wanted = np.log(false_count * _BUDGET_SHARES)
    log_odds = np.interp(wanted, np.log(ranks), strengths) - fall * np.minimum(wanted, 0)
    return float(min(log_odds.mean(), _LOG_ODDS[0]))


class Tradeoff:
    """What held-out timelines give at every threshold, and so at every budget."""

    def __init__(
        self,
        timelines: Sequence[Timeline],
        classes: Sequence[str],
        trigger: Trigger = "hold",
        *,
        tasks: Sequence[str] = (),
    ) -> None:
        """`tasks` are the classes that may command: all but rest unless given."""
        self.trigger, self._classes = trigger, classes
        thresholds = dict.fromkeys(tasks or [name for name in classes if name != REST], _THRESHOLD_WITHOUT_REST)
        self._plain = EvidenceSettings(thresholds=thresholds, trigger=trigger)
        self._counts = [
            count_in_parts(timelines, classes, at_threshold(self._plain, value), _PARTS) for value in _CANDIDATES
        ]
        parts = [
            [(value, add_counts(counts[part])) for value, counts in zip(_CANDIDATES, self._counts, strict=True)]
            for part in range(_PARTS)
        ]
        self._whole = add_curves(parts)
        self._without = [add_curves(parts[:part] + parts[part + 1 :]) for part in range(_PARTS)]

    def settings(self, false_per_min: float, *, growth: float = 1) -> EvidenceSettings:
        """For a model with `growth` times the data of those held out. It gives about that much fewer false commands."""
        if REST not in self._classes:
            return self._plain
        least, less, usual, more, most = (
            self._threshold(self._whole, b) for b in sensitivity_budgets(false_per_min * min(growth, _MOST_GROWTH))
        )
        return msgspec.structs.replace(
            at_threshold(self._plain, usual), sensitivity_thresholds=(least, less, usual, more, most)
        )

    def unseen(self, false_per_min: float, task: str | None = None) -> CommandCounts:
        """Each fifth of the runs at the threshold that the other four give. With `task`, only its trials."""
        counts: list[CommandCounts] = []
        for part, others in enumerate(self._without):
            nearest = abs(_LOG_ODDS - logit(self._threshold(others, false_per_min))).argmin()
            by_class = self._counts[nearest][part]
            counts += [by_class[self._classes.index(task)]] if task else by_class
        return add_counts(counts)

    def _threshold(self, curve: Curve, false_per_min: float) -> float:
        if REST not in self._classes:
            return _THRESHOLD_WITHOUT_REST
        return threshold_within(curve, false_per_min, self.trigger)


def sensitivity_budgets(false_per_min: float) -> list[float]:
    """Each step halves or doubles the budget."""
    return [min(60, false_per_min * 2.0**step) for step in SENSITIVITY_STEPS]
