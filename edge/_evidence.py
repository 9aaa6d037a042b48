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

_LEAST_PROBABILITY = 0.0025  # bounds one window's say, so that a command takes about half a second at the least
_TINY = 1e-36  # near the least that float32 holds
_REST_PROBABILITY_WITHOUT_REST = 0.6
_LONGEST_PAUSE_STEPS = 10

_WEIGHT, _START, _END, _REFRACTORY, _TRACKING, _REST_INDEX = range(6)
_LEVEL, _BELIEF, _BASELINE, _LIKELIHOOD, _THRESHOLD, _AT_REST, _BOUND = range(7)

_Rate = Annotated[float, msgspec.Meta(gt=0, le=1)]


class EvidenceSettings(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    thresholds: dict[str, Annotated[float, msgspec.Meta(ge=0.1, le=1)]]
    """The belief above which each class becomes a command. A class left out never does."""
    rest_log_odds: tuple[float, ...] | None = None
    """Each class's mean `log_odds` at rest. With it, slow drift in the probabilities is tracked and removed."""
    window_weight: _Rate = 0.15
    """The share of an independent observation that one window is worth, since windows overlap."""
    intents_per_s: _Rate = 0.016
    releases_per_s: _Rate = 0.4
    refractory_s: Annotated[float, msgspec.Meta(ge=0, le=60)] = 1.0
    drift_time_constant_s: Annotated[float, msgspec.Meta(ge=1)] = 30.0
    largest_drift: Annotated[float, msgspec.Meta(ge=0, le=5)] = 1.0
    """The most drift that is removed, as a share of the distance from rest to the class."""


def log_odds(p: Floats, classes: Sequence[str]) -> Floats:
    """Each class against rest, (steps, classes)."""
    logarithms = np.log(p + _TINY)
    odds: Floats = logarithms - logarithms[:, [classes.index(REST)]]
    return odds


class Evidence:
    """A hidden Markov filter: the belief that each intent is present, given that intents begin and end at random.

    It knows nothing of cues or trial lengths. A command, or more than a blink without probabilities, empties it.
    """

    def __init__(self, settings: EvidenceSettings, classes: Sequence[str]) -> None:
        tracks = settings.rest_log_odds is not None
        self._constants = np.array(
            [
                settings.window_weight,
                settings.intents_per_s / STEPS_PER_S,
                settings.releases_per_s / STEPS_PER_S,
                round(settings.refractory_s * STEPS_PER_S),
                1 / (settings.drift_time_constant_s * STEPS_PER_S) if tracks else 0.0,
                classes.index(REST) if REST in classes else -1,
            ]
        )
        self._state = np.zeros((7, len(classes)))
        self._state[_THRESHOLD] = [settings.thresholds.get(name, np.inf) for name in classes]
        self._state[_AT_REST] = settings.rest_log_odds or 0.0
        self._state[_BOUND] = settings.largest_drift * np.maximum(1, 2 * abs(self._state[_AT_REST]) - 1)
        self._counters = np.zeros(2, np.int64)  # refractory steps left, steps without probabilities
        self.levels: Floats = self._state[_LEVEL]

    def update(self, p: Floats) -> int:
        """Take one step's probabilities, NaN if there are none. Gives a class index or NO_COMMAND."""
        return _update(p, self._state, self._counters, self._constants)

    def update_all(self, p: Floats) -> Ints:
        """`update` for each row of (steps, classes)."""
        return _update_all(p, self._state, self._counters, self._constants)


@kernel
def _update(p: Floats, state: Floats, counters: Ints, constants: Floats) -> int:
    rest, refractory = int(constants[_REST_INDEX]), counters[0] > 0
    counters[0] -= refractory
    counters[1] = counters[1] + 1 if np.isnan(p[0]) else 0
    if refractory or counters[1] > _LONGEST_PAUSE_STEPS:
        for c in range(len(p)):
            state[_LEVEL, c] = 0.0
    if counters[1]:
        return NO_COMMAND

    # The baseline learns only while the wearer seems idle, so a held intent cannot wear it down.
    tracking = constants[_TRACKING] * max(0.0, 1 - 2 * state[_BELIEF].sum())
    at_rest = (p[rest] if rest >= 0 else _REST_PROBABILITY_WITHOUT_REST) + _TINY
    for c in range(len(p)):
        odds = np.log((p[c] + _TINY) / at_rest) - state[_BASELINE, c]
        state[_LIKELIHOOD, c] = np.exp(odds)
        baseline = state[_BASELINE, c] + tracking * (odds - state[_AT_REST, c])
        state[_BASELINE, c] = min(state[_BOUND, c], max(-state[_BOUND, c], baseline))
    floor = _LEAST_PROBABILITY * state[_LIKELIHOOD].sum()
    for c in range(len(p)):
        ratio = (state[_LIKELIHOOD, c] + floor) / (1 + floor)
        state[_LIKELIHOOD, c] = 0.0 if c == rest else ratio ** constants[_WEIGHT]
    _filter(state[_BELIEF], state[_LIKELIHOOD], constants[_START], constants[_END])
    if refractory:
        return NO_COMMAND

    _filter(state[_LEVEL], state[_LIKELIHOOD], constants[_START], constants[_END])
    best = np.argmax(state[_LEVEL])
    if state[_LEVEL, best] <= state[_THRESHOLD, best]:
        return NO_COMMAND
    counters[0] = max(1, int(constants[_REFRACTORY]))
    return int(best)


@kernel
def _filter(beliefs: Floats, likelihoods: Floats, start: float, end: float) -> None:
    """One step of the forward algorithm. What `beliefs` lack of 1 is the belief in rest."""
    idle, total = max(0.0, 1 - beliefs.sum()), 1.0
    for c in range(len(beliefs)):
        expected = beliefs[c] * (1 - end) + start * idle if likelihoods[c] > 0 else 0.0
        beliefs[c] = expected * likelihoods[c]
        total += beliefs[c] - expected
    for c in range(len(beliefs)):
        beliefs[c] /= total


@kernel
def _update_all(p: Floats, state: Floats, counters: Ints, constants: Floats) -> Ints:
    commands = np.empty(len(p), np.int64)
    for step in range(len(p)):
        commands[step] = _update(p[step], state, counters, constants)
    return commands
