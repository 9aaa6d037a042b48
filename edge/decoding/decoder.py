"""The pure core: samples in, probabilities and commands out. No clock, port or thread."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from edge.decoding.bundle import Bundle
from edge.decoding.evidence import NO_COMMAND, REST, Evidence
from edge.decoding.guards.second_look import LONGEST_WAIT_STEPS
from edge.decoding.notes import Note
from edge.decoding.path import SignalPath, Window


class Step(NamedTuple):
    """One of the 16 decisions a second. Read it by attribute: fields may be added."""

    t: float
    """Seconds from the first sample to the end of the newest one used."""
    p: dict[str, float] | None
    """Each class's probability, or None while there is no valid window."""
    command: str | None
    evidence: dict[str, float]
    """The belief in each intent, from 0 to 1. It becomes a command at that class's threshold."""
    reason: str | None
    """Why no command can come from this step, or None."""
    warning: str | None = None
    """What is wrong with the signal while decoding goes on, or None."""
    intent: str | None = None
    """The class that has given a command and is still held. Only it may steer a limb."""
    gesture: str | None = None
    """`clench` as a jaw clench begins, `long-clench` when it has lasted a second, or None."""


class Decoder:
    """Runs a bundle on a source with these `channels`, in any order, at any rate from 100 Hz.

    `rail_uv` is the magnitude from which a sample counts as railed: one value, or one per channel.
    `source` names the signal in error messages.
    """

    def __init__(
        self,
        bundle: Bundle,
        *,
        channels: Sequence[str],
        rate_hz: float,
        rail_uv: ArrayLike = np.inf,
        source: str = "the signal",
    ) -> None:
        config = bundle.config
        self._numbered = tuple(enumerate(config.classes))
        self._path = SignalPath(
            bundle.feature_set,
            config.channels,
            channels=channels,
            rate_hz=rate_hz,
            rail_uv=rail_uv,
            source=source,
            gestures=config.gestures,
        )
        self._classifier = bundle.open_classifier()
        self._evidence = Evidence(config.evidence, config.classes)
        self._no_probabilities = np.full(len(config.classes), np.nan)
        self._waiting, self._waited_steps = NO_COMMAND, 0

    def push(self, samples_uv: ArrayLike) -> list[Step]:
        """Take any number of microvolt samples, (samples, channels), with NaN for lost ones."""
        return list(map(self._decide, self._path.push(samples_uv)))

    def take_note(self, note: Note) -> None:
        if note.empty_evidence:
            self._evidence.empty()
            self._waiting = NO_COMMAND
        if note.sensitivity is not None:
            self._evidence.set_sensitivity(note.sensitivity)

    def _decide(self, window: Window) -> Step:
        t, features, reason = window
        p, named_p = self._no_probabilities, None
        if features is not None:
            probabilities = self._classifier.probabilities(features)
            values = probabilities.tolist()
            if 0.99 < sum(values) < 1.01:
                p, named_p = probabilities, {name: values[index] for index, name in self._numbered}
            else:
                reason = "the model gave no probabilities"
        command = self._evidence.update(p)
        if command != NO_COMMAND or self._waiting != NO_COMMAND:
            command = self._confirm(command, valid=named_p is not None)
        levels = self._evidence.levels.tolist()
        evidence = {name: levels[index] for index, name in self._numbered if name != REST}
        name = None if command == NO_COMMAND else self._numbered[command][1]
        return Step(t, named_p, name, evidence, reason, None, None, self._path.gesture)

    def _confirm(self, command: int, *, valid: bool) -> int:
        """Hold a command back while the newest samples look spoilt, and drop it if they prove so."""
        if self._waiting == NO_COMMAND:
            self._waiting, self._waited_steps = command, 0
        self._waited_steps += 1
        if not valid or self._waited_steps > LONGEST_WAIT_STEPS:
            self._waiting = NO_COMMAND
        elif not self._path.looks_spoilt():
            command, self._waiting = self._waiting, NO_COMMAND
            return command
        return NO_COMMAND


def warm_up(bundle: Bundle, *, rate_hz: float) -> None:
    """Compile every kernel that this bundle needs, so that no live step has to."""
    channels = bundle.config.channels
    sample_count = round((bundle.feature_set.window_s + 1) * rate_hz)
    noise_uv = np.random.default_rng(0).normal(scale=10, size=(sample_count, len(channels)))
    Decoder(bundle, channels=channels, rate_hz=rate_hz).push(noise_uv)
