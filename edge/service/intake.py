"""All that comes from the wearer: samples become steps and gestures, and their absence a fault. On the control loop."""

import math

from edge.control import Freshness, Hearing
from edge.decoding import Step
from edge.service.amplifier_feed import LATE, SILENT, Samples, StreamEnded
from edge.service.clenches import Clenches
from edge.service.controller import Controller
from edge.service.dispatcher import HEARTBEAT_S
from edge.signal import STEPS_PER_S
from firmware_bridge.errors import MudriveError

_AMPLIFIER = "amplifier"
_FROZEN = "the amplifier is repeating itself; if that goes on, switch it off and on"
_NEW_SITTING_AFTER_S = 10.0


class Intake:
    def __init__(self, controller: Controller) -> None:
        self._controller, self._config, self._clock = controller, controller.config, controller.clock
        self._listener, self._dispatcher, self._logbook = controller.listener, controller.dispatcher, controller.logbook
        attention, limits = self._config.attention, self._config.safety
        self._clenches, self._hearing = attention and Clenches(self._config.amplifier, attention), Hearing()
        self.freshness = Freshness(stale_s=limits.stale_s, patience_s=limits.patience_s, now_s=self._clock())
        self.signal_lost: str | None = None
        """Why no samples come. It is a fault at once unless it is being ridden out."""
        self._lost_s = -math.inf

    def start(self) -> None:
        """Silence counts from now."""
        self.freshness.heard_s = self.freshness.fresh_s = self._clock()

    @property
    def patience_s(self) -> float:
        """How long the control loop may wait for its next message."""
        silent_at_s = math.inf if self.signal_lost else self.freshness.deadline_s
        return min(HEARTBEAT_S, max(0.001, min(silent_at_s, self._dispatcher.heartbeat_due_s) - self._clock()))

    def keep_time(self, now_s: float) -> None:
        self._check_silence(now_s, heard_s=self.freshness.heard_s)
        self._check_loss(now_s)
        if self._controller.safety.armed and self._needs_signal:
            self._controller.reporter.show_deafness(self.signal_lost or self._hearing.deaf)

    def take_samples(self, samples: Samples) -> None:
        freshness, listener = self.freshness, self._listener
        self._check_silence(self._clock(), heard_s=samples.arrived_s)
        if samples.arrived_s - freshness.heard_s > _NEW_SITTING_AFTER_S and not self._logbook.calibration:
            self._controller.begin_take(same_sitting=False)  # the cap may have been off
        freshness.hear(measured_s=samples.measured_s, arrived_s=samples.arrived_s)
        was_frozen = listener.frozen
        samples_uv = samples.samples_uv * math.nan if freshness.is_overtaken(self._clock()) else samples.samples_uv
        steps = listener.hear(samples_uv)
        if listener.frozen and not was_frozen:
            self._lose_signal(_FROZEN)
            self._controller.feed.restart(_FROZEN)
        now_s = self._clock()
        if freshness.finish_decoding(now_s, genuine=not listener.frozen) and self.signal_lost:
            self.signal_lost = None
            self._controller.change(self._controller.safety.recover(_AMPLIFIER))
        if self._clenches and not listener.frozen:
            for gesture in self._clenches.hear(samples_uv, with_jaw=not listener.model):
                self._dispatcher.send_gesture(gesture, now_s, expires_s=freshness.expiry_s(0))
            if self._dispatcher.by_gesture and self._controller.safety.armed:
                step_count = round(len(samples_uv) * STEPS_PER_S / self._config.amplifier.rate_hz)
                self._hearing.take_problem(self._clenches.problem(listener.quality), steps=step_count)
        for step in () if listener.frozen else steps:
            self._act_on(step, expires_s=freshness.expiry_s(self._logbook.take_s - step.t), now_s=now_s)
        if self._logbook.take_is_full(armed=self._controller.safety.armed):
            self._controller.begin_take()

    def end_stream(self, ended: StreamEnded) -> None:
        self._lose_signal(ended.reason)
        self._listener.end_stream(ended.last_uv)

    def take_gesture(self, gesture: str) -> None:
        """From a switch."""
        if not self._config.attention:
            raise MudriveError("gestures do nothing without [attention]; add that table to the configuration")
        now_s, may_wake = self._clock(), not (self.signal_lost and self._needs_signal)
        self._dispatcher.send_gesture(
            gesture, now_s, expires_s=now_s + self._config.safety.stale_s if may_wake else -math.inf
        )

    def cue(self, text: str, *, discard_previous: bool) -> int:
        """Stamp a cue with the sample being measured now, which has not arrived yet."""
        ahead_s = 0.0 if self.signal_lost else min(self._clock() - self.freshness.measured_s, 1 / STEPS_PER_S)
        return self._logbook.mark_cue(text, ahead_s=ahead_s, discard_previous=discard_previous)

    @property
    def _needs_signal(self) -> bool:
        attention = self._config.attention
        return not (attention and self._dispatcher.by_gesture) or attention.jaw or bool(attention.emg_channel)

    def _act_on(self, step: Step, *, expires_s: float, now_s: float) -> None:
        hearing, model = self._hearing, self._listener.model
        self._dispatcher.send_step(step, now_s, expires_s=expires_s)
        if not (self._dispatcher.by_gesture and self._controller.safety.armed):
            hearing.take_step(step)
            if self._controller.reporter.awake and model:
                self._controller.reporter.show_evidence(step.evidence, model.thresholds_at(self._listener.sensitivity))
        if late := now_s > expires_s:
            self.freshness.count_late_step(now_s)
        if late or self._controller.safety.reason or self._controller.safety.armed:
            hearing.doubt()
        elif hearing.clean_s >= (self._config.safety.rearm_after_s or math.inf):
            self._controller.change(self._controller.safety.rearm())

    def _check_silence(self, now_s: float, *, heard_s: float) -> None:
        if self.freshness.is_overdue(now_s) and not self.signal_lost:
            self._lose_signal(LATE if heard_s > self.freshness.fresh_s else SILENT)

    def _lose_signal(self, reason: str) -> None:
        now_s = self._clock()
        if not self.signal_lost:
            self._lost_s = now_s
            if self._dispatcher.pilot and self._needs_signal:
                self._dispatcher.send(self._dispatcher.pilot.halt, now_s)
        self.signal_lost, self._listener.step = reason, None
        self._hearing.doubt()
        self._check_loss(now_s)

    def _check_loss(self, now_s: float) -> None:
        """While a loss is ridden out the limb stays armed and keeps its grip, but is halted."""
        if (
            not self.signal_lost
            or self._controller.safety.faults.get(_AMPLIFIER) == self.signal_lost
            or not self._needs_signal
        ):
            return
        if not self._controller.safety.armed or now_s - self._lost_s >= self._config.safety.ride_out_s:
            self._controller.change(self._controller.safety.fail(_AMPLIFIER, self.signal_lost))
