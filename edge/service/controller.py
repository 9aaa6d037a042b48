"""Turns what happens into changes of the safety state, and steps into orders. Only the control loop calls it."""

import logging
import math
from collections.abc import Callable
from functools import partial

from edge.control import ACTUATOR, Freshness, Hearing, Safety, Tending
from edge.decoding import Step
from edge.service.amplifier_feed import LATE, SILENT, AmplifierFeed, Samples, StreamEnded
from edge.service.clenches import Clenches
from edge.service.config import Config
from edge.service.dispatcher import HEARTBEAT_S, Dispatcher
from edge.service.listener import Listener
from edge.service.logbook import Logbook
from edge.service.model import Model
from edge.service.outputs import ActuatorFault, Outputs
from edge.service.reporter import Reporter
from edge.signal import STEPS_PER_S
from edge.storage import Latch, Take
from firmware_bridge.errors import MudriveError

_log = logging.getLogger(__name__)

_AMPLIFIER, _MODEL, _CALIBRATION = "amplifier", "model", "calibration"
_FROZEN = "the amplifier is repeating itself; if that goes on, switch it off and on"
_NEW_SITTING_AFTER_S = 10.0


class Controller:
    """Nothing in it waits."""

    def __init__(
        self,
        config: Config,
        *,
        feed: AmplifierFeed,
        outputs: Outputs,
        logbook: Logbook,
        listener: Listener,
        reporter: Reporter,
        latch: Latch,
        clock: Callable[[], float],
    ) -> None:
        self.config, self.feed, self.outputs, self.latch, self.clock = config, feed, outputs, latch, clock
        self.logbook, self.reporter = logbook, reporter
        self.listener, self.dispatcher = listener, Dispatcher(config, outputs)
        self._clenches = Clenches(config.amplifier, config.attention) if config.attention else None
        self.safety, self._hearing = Safety(), Hearing()
        self.signal_lost: str | None = None
        """Why no samples come. It is a fault at once unless it is being ridden out."""
        self.warnings: dict[str, str] = {}
        self._lost_s = self._tended_until_s = -math.inf

    def start(self, model: Model | str) -> None:
        """Begin with a model, or with the reason why there is none."""
        self.safety = Safety(wish=self.latch.recall())
        if isinstance(model, str):
            self.lack_model(model)
        else:
            self.listener.model = model
            self.dispatcher.suit(model)
        self.reporter.follow(self.safety)
        if self.safety.summary == Safety().summary:
            _log.info("%s", self.safety.summary)
        self._begin_take()
        limits = self.config.safety
        self.freshness = Freshness(stale_s=limits.stale_s, patience_s=limits.patience_s, now_s=self.clock())

    def change(self, safety: Safety) -> None:
        before, self.safety = self.safety, safety
        self.dispatcher.follow(safety, self.clock())
        if safety.armed and not before.armed:
            self.listener.empty_evidence()
        if safety.wish != before.wish:
            self.latch.keep(safety.wish)
        self.report_events()
        self.reporter.follow(safety)

    @property
    def patience_s(self) -> float:
        """How long the control loop may wait for its next message."""
        silent_at_s = math.inf if self.signal_lost else self.freshness.deadline_s
        return min(HEARTBEAT_S, max(0.001, min(silent_at_s, self.dispatcher.heartbeat_due_s) - self.clock()))

    def keep_time(self, now_s: float) -> None:
        self._check_silence(now_s, heard_s=self.freshness.heard_s)
        self._check_loss(now_s)
        self.outputs.check(now_s)
        if self.safety.tended and now_s > self._tended_until_s:
            self.change(self.safety.stand_down())
        self.dispatcher.keep_beating(now_s)
        self.report_events()
        if self.safety.armed and self._needs_signal:
            self.reporter.show_deafness(self.signal_lost or self._hearing.deaf)
        self.reporter.usage.keep_time(now_s)

    def report_events(self) -> None:
        while self.outputs.events:
            self.reporter.take(self.outputs.events.popleft())

    def take_samples(self, samples: Samples) -> None:
        freshness, listener = self.freshness, self.listener
        self._check_silence(self.clock(), heard_s=samples.arrived_s)
        if samples.arrived_s - freshness.heard_s > _NEW_SITTING_AFTER_S and not self.logbook.calibration:
            self._begin_take(same_sitting=False)  # the cap may have been off
        freshness.hear(measured_s=samples.measured_s, arrived_s=samples.arrived_s)
        was_frozen = listener.frozen
        samples_uv = samples.samples_uv * math.nan if freshness.is_overtaken(self.clock()) else samples.samples_uv
        steps = listener.hear(samples_uv)
        if listener.frozen and not was_frozen:
            self._lose_signal(_FROZEN)
            self.feed.restart(_FROZEN)
        now_s = self.clock()
        if freshness.finish_decoding(now_s, genuine=not listener.frozen) and self.signal_lost:
            self.signal_lost = None
            self.change(self.safety.recover(_AMPLIFIER))
        if self._clenches and not listener.frozen:
            for gesture in self._clenches.hear(samples_uv, with_jaw=not listener.model):
                self.dispatcher.send_gesture(gesture, now_s, expires_s=freshness.expiry_s(0))
            if self.dispatcher.by_gesture and self.safety.armed:
                step_count = round(len(samples_uv) * STEPS_PER_S / self.config.amplifier.rate_hz)
                self._hearing.take_problem(self._clenches.problem(listener.quality), steps=step_count)
        for step in () if listener.frozen else steps:
            self._act_on(step, expires_s=freshness.expiry_s(self.logbook.take_s - step.t), now_s=now_s)
        if self.logbook.take_is_full(armed=self.safety.armed):
            self._begin_take()

    def end_stream(self, ended: StreamEnded) -> None:
        self._lose_signal(ended.reason)
        self.listener.end_stream(ended.last_uv)

    def take_gesture(self, gesture: str) -> None:
        """From a switch."""
        if not self.config.attention:
            raise MudriveError("gestures do nothing without [attention]; add that table to the configuration")
        now_s, may_wake = self.clock(), not (self.signal_lost and self._needs_signal)
        self.dispatcher.send_gesture(
            gesture, now_s, expires_s=now_s + self.config.safety.stale_s if may_wake else -math.inf
        )

    def take_actuator_fault(self, fault: ActuatorFault) -> None:
        # Someone has to look at a limb that failed, so it is never re-armed unasked.
        safety = self.safety.stand_down(fault.reason)
        self.change(safety.fail(ACTUATOR, fault.reason) if fault.reason else safety.recover(ACTUATOR))

    def tend(self, act: Callable[[Tending, float], None], *, for_s: float) -> None:
        self.change(self.safety.tend())
        if tending := self.dispatcher.tending:
            self._tended_until_s = self.clock() + for_s
            self.dispatcher.send(partial(act, tending), self.clock())

    def set_sensitivity(self, step: int) -> None:
        self.listener.set_sensitivity(step)
        self.reporter.signaller.give("setting", f"sensitivity {step}")

    def use_model(self, model: Model) -> None:
        self.change(self.safety.stand_down("the model was changed").unlock(_MODEL))
        self.listener.model, self.warnings[_MODEL] = model, ""
        self.dispatcher.suit(model)
        self._begin_take()
        _log.info("now running the model %s", model.description["path"])

    def lack_model(self, reason: str) -> None:
        if self.dispatcher.by_gesture:
            self.warnings[_MODEL] = reason if self.config.attention and self.config.attention.commands == "auto" else ""
        else:
            self.change(self.safety.lock(_MODEL, reason))

    def begin_calibration(self, name: str) -> Take:
        if self.logbook.calibration:
            raise MudriveError("a calibration is already running; end it first")
        self.change(self.safety.lock(_CALIBRATION, "a calibration is running; end it first"))
        self._begin_take(calibration=name)
        assert self.logbook.calibration
        return self.logbook.calibration

    def end_calibration(self, take: Take) -> None:
        if take is self.logbook.calibration:
            self._begin_take()
            self.change(self.safety.unlock(_CALIBRATION))

    def cue(self, text: str, *, discard_previous: bool) -> int:
        """Stamp a cue with the sample being measured now, which has not arrived yet."""
        ahead_s = 0.0 if self.signal_lost else min(self.clock() - self.freshness.measured_s, 1 / STEPS_PER_S)
        return self.logbook.mark_cue(text, ahead_s=ahead_s, discard_previous=discard_previous)

    @property
    def _needs_signal(self) -> bool:
        attention = self.config.attention
        return not (attention and self.dispatcher.by_gesture) or attention.jaw or bool(attention.emg_channel)

    def _act_on(self, step: Step, *, expires_s: float, now_s: float) -> None:
        hearing, model = self._hearing, self.listener.model
        self.dispatcher.send_step(step, now_s, expires_s=expires_s)
        if not (self.dispatcher.by_gesture and self.safety.armed):
            hearing.take_step(step)
            if self.reporter.awake and model:
                self.reporter.show_evidence(step.evidence, model.thresholds_at(self.listener.sensitivity))
        if late := now_s > expires_s:
            self.freshness.count_late_step(now_s)
        if late or self.safety.reason or self.safety.armed:
            hearing.doubt()
        elif hearing.clean_s >= (self.config.safety.rearm_after_s or math.inf):
            self.change(self.safety.rearm())

    def _check_silence(self, now_s: float, *, heard_s: float) -> None:
        if self.freshness.is_overdue(now_s) and not self.signal_lost:
            self._lose_signal(LATE if heard_s > self.freshness.fresh_s else SILENT)

    def _lose_signal(self, reason: str) -> None:
        now_s = self.clock()
        if not self.signal_lost:
            self._lost_s = now_s
            if self.dispatcher.pilot and self._needs_signal:
                self.dispatcher.send(self.dispatcher.pilot.halt, now_s)
        self.signal_lost, self.listener.step = reason, None
        self._hearing.doubt()
        self._check_loss(now_s)

    def _check_loss(self, now_s: float) -> None:
        """While a loss is ridden out the limb stays armed and keeps its grip, but is halted."""
        if not self.signal_lost or self.safety.faults.get(_AMPLIFIER) == self.signal_lost or not self._needs_signal:
            return
        if not self.safety.armed or now_s - self._lost_s >= self.config.safety.ride_out_s:
            self.change(self.safety.fail(_AMPLIFIER, self.signal_lost))

    def _begin_take(self, *, calibration: str | None = None, same_sitting: bool = True) -> None:
        self.listener.begin_take(calibration=calibration, same_sitting=same_sitting)
        self.feed.align_steps(self.logbook.row_count)
        self.reporter.mark_state()
