"""Tells everyone what control did: the log, the recording, the day's usage and the wearer."""

import logging
from collections import Counter
from collections.abc import Mapping

from edge.control import Event, Safety
from edge.decoding import MOVEMENT, MUSCLE, NOISY
from edge.service.logbook import Logbook
from edge.service.signaller import Signaller
from edge.service.usage import Usage

_log = logging.getLogger(__name__)

_MARKED_AS = {"command": "carried out", "dropped": "dropped", "announce": "announced", "veto": "vetoed"}
_COUNTED_AS = {"command": "commands", "veto": "vetoes"}
_STATE_SIGNALS = {"armed": "armed", "disarmed": "disarmed", "fault": "fault", "stopped": "stop"}
_BODY_NOISES = (NOISY, MUSCLE, MOVEMENT)
_RISING_FROM, _FALLEN_TO = 0.5, 0.1  # shares of a class's threshold


class Reporter:
    def __init__(self, logbook: Logbook, usage: Usage, signaller: Signaller, *, sleeps: bool) -> None:
        """`sleeps` says whether there is an [attention] table."""
        self._logbook, self.usage, self.signaller, self._sleeps = logbook, usage, signaller, sleeps
        self.counts: Counter[str] = Counter()
        """By kind of Event."""
        self.last_command: str | None = None
        self.awake = self._risen = self._announcing = self._told_deaf = self._paused = False
        self.deaf: str | None = None
        self._safety = Safety()

    @property
    def look(self) -> str:
        """What the LED is to show."""
        if self._safety.armed:
            return "deaf" if self.deaf or self._paused else "armed" if self.awake else "asleep"
        return "armed" if self._safety.tended else self._safety.state

    def follow(self, safety: Safety) -> None:
        before, self._safety = self._safety, safety
        if safety.state != before.state:
            self.awake, self.deaf = safety.armed and not self._sleeps, None
            self._announcing = self._told_deaf = self._paused = False
            self.signaller.give(_STATE_SIGNALS[safety.state], safety.state)
            self._time()
        if safety.summary != before.summary:
            _log.info("%s", safety.summary)
            self.mark_state()

    def mark_state(self) -> None:
        self._logbook.mark_state(self._safety.summary)
        if self._safety.armed and self._sleeps:
            self._logbook.mark_state("awake" if self.awake else "asleep")

    def show_deafness(self, why: str | None) -> None:
        was_deaf, self.deaf = self.deaf, why
        if bool(why) != bool(was_deaf):
            self._note(f"deaf: {why}" if why else "hearing")
            self._time()
        # A wearer who eats or walks while the limb sleeps need not be told so.
        if why and not self._told_deaf and (self.awake or not any(noise in why for noise in _BODY_NOISES)):
            self._told_deaf = True
            self.signaller.give("deaf", "cannot hear")
        elif self._told_deaf and not why:
            self._told_deaf = False
            self._signal_readiness()

    def show_evidence(self, evidence: Mapping[str, float], thresholds: Mapping[str, float]) -> None:
        share = max(evidence[name] / threshold for name, threshold in thresholds.items())
        if share >= _RISING_FROM and not (self._risen or self._announcing):
            self.signaller.give("rising")
        self._risen = share >= (_FALLEN_TO if self._risen else _RISING_FROM)

    def take(self, event: Event) -> None:
        kind = event.kind
        self.counts[kind] += 1
        if kind in _MARKED_AS:
            self._logbook.mark_state(f"{_MARKED_AS[kind]}: {event.command}")
        if kind in _COUNTED_AS:
            self.usage.count(_COUNTED_AS[kind])
        if kind == "command":
            self.last_command = event.command
        if self._safety.armed:  # else the actuator's thread told of it just as it was disarmed
            self._sound(event)

    def _sound(self, event: Event) -> None:
        self._announcing = event.kind == "announce"
        match event.kind:
            case "awake" | "asleep":
                self.awake = event.kind == "awake"
                self._logbook.mark_state(event.kind)
                self._time()
                self.signaller.give(event.kind)
            case "paused":
                self._paused = True
                self._note(f"paused: {event.text}")
                self.signaller.give("fault", "too many commands")
            case "resumed":
                self._paused = False
                self._note("resumed")
                self._signal_readiness()
            case "veto":
                self.signaller.give("veto")
            case "dropped" if event.text:  # it had been announced
                self.signaller.give("veto")
            case "command" | "announce" | "offer" if event.text:
                self.signaller.give(event.kind, event.text, repeats=event.place)

    def _signal_readiness(self) -> None:
        self.signaller.give("awake" if self.awake else "asleep")

    def _note(self, text: str) -> None:
        _log.info("%s", text)
        self._logbook.mark_state(text)

    def _time(self) -> None:
        self.usage.run(armed_s=self._safety.armed, awake_s=self.awake, deaf_s=bool(self.deaf))
