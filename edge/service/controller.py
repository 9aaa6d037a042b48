"""Turns what happens into changes of the safety state, and steps into orders. Only the control loop calls it."""

import logging
import math
from collections.abc import Callable

from edge.control import Freshness, Safety
from edge.decoding import BLINK, Step
from edge.service.amplifier_feed import LATE, SILENT, AmplifierFeed, Samples, StreamEnded
from edge.service.config import Config
from edge.service.dispatcher import HEARTBEAT_S, Dispatcher
from edge.service.listener import Listener
from edge.service.logbook import Logbook
from edge.service.model import Model
from edge.service.outputs import ActuatorFault, Order, Outputs
from edge.signal import STEPS_PER_S
from edge.storage import Latch, Recorder, Take
from firmware_bridge.errors import MudriveError

_log = logging.getLogger(__name__)

_AMPLIFIER, _ACTUATOR, _MODEL, _CALIBRATION = "amplifier", "actuator", "model", "calibration"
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
        recorder: Recorder,
        latch: Latch,
        clock: Callable[[], float],
    ) -> None:
        self.config, self._feed, self.outputs, self.latch, self.clock = config, feed, outputs, latch, clock
        self.logbook = Logbook(config, recorder)
        self.listener = Listener(config.amplifier, self.logbook)
        self.dispatcher = Dispatcher(outputs, self.logbook.mark_state)
        self.safety = Safety()
        self.warnings: dict[str, str] = {}

    def start(self, model: Model | str) -> None:
        """Begin with a model, or with the reason why there is none."""
        self.safety = Safety(wish=self.latch.recall())
        if isinstance(model, str):
            self.lack_model(model)
        else:
            self.listener.model = model
            _log.info("%s", self.safety.summary)
        self._begin_take()
        limits, self._unclean_s = self.config.safety, self.clock()
        self.freshness = Freshness(stale_s=limits.stale_s, patience_s=limits.patience_s, now_s=self._unclean_s)

    def change(self, safety: Safety) -> None:
        before, self.safety = self.safety, safety
        self.outputs.follow(safety)
        if safety.wish != before.wish:
            self.latch.keep(safety.wish)
        if safety.summary != before.summary:
            self.dispatcher.forget_order()
            _log.info("%s", safety.summary)
            self.logbook.mark_state(safety.summary)

    @property
    def signal_is_lost(self) -> bool:
        return _AMPLIFIER in self.safety.faults

    @property
    def patience_s(self) -> float:
        """How long the control loop may wait for its next message."""
        silent_at_s = math.inf if self.signal_is_lost else self.freshness.deadline_s
        heartbeat_at_s = self.dispatcher.heartbeat_due_s if self.safety.armed else math.inf
        return min(HEARTBEAT_S, max(0.001, min(silent_at_s, heartbeat_at_s) - self.clock()))

    def keep_time(self, now_s: float) -> None:
        self._check_silence(now_s, heard_s=self.freshness.heard_s)
        self.outputs.check(now_s)
        if self.safety.armed:
            self.dispatcher.keep_beating(now_s)
        self.dispatcher.count_outcomes()

    def take_samples(self, samples: Samples) -> None:
        freshness, listener = self.freshness, self.listener
        self._check_silence(self.clock(), heard_s=samples.arrived_s)
        if samples.arrived_s - freshness.heard_s > _NEW_SITTING_AFTER_S and not self.logbook.calibration:
            self._begin_take()  # the cap may have been off, so what the decoder has adapted to is void
        freshness.hear(measured_s=samples.measured_s, arrived_s=samples.arrived_s)
        was_frozen = listener.frozen
        steps = listener.hear(
            samples.samples_uv * math.nan if freshness.is_overtaken(self.clock()) else samples.samples_uv
        )
        if listener.frozen and not was_frozen:
            self._lose_signal(_FROZEN)
            self._feed.restart(_FROZEN)
        now_s = self.clock()
        if freshness.finish_decoding(now_s, genuine=not listener.frozen) and self.signal_is_lost:
            self.change(self.safety.recover(_AMPLIFIER))
        for step in steps:
            self._act_on(step, expires_s=freshness.expiry_s(self.logbook.take_s - step.t), now_s=now_s)
        if self.logbook.take_is_full(armed=self.safety.armed):
            self._begin_take()

    def end_stream(self, ended: StreamEnded) -> None:
        self._lose_signal(ended.reason)
        self.listener.end_stream(ended.last_uv)

    def take_actuator_fault(self, fault: ActuatorFault) -> None:
        # Someone has to look at a limb that failed, so it is never re-armed unasked.
        safety = self.safety.stand_down()
        self.change(safety.fail(_ACTUATOR, fault.reason) if fault.reason else safety.recover(_ACTUATOR))

    def use_model(self, model: Model) -> None:
        self.change(self.safety.stand_down().unlock(_MODEL))
        self.listener.model = model
        self._begin_take()
        _log.info("now running the model %s", model.description["path"])

    def lack_model(self, reason: str) -> None:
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
        ahead_s = 0.0 if self.signal_is_lost else min(self.clock() - self.freshness.measured_s, 1 / STEPS_PER_S)
        return self.logbook.mark_cue(text, ahead_s=ahead_s, discard_previous=discard_previous)

    def _act_on(self, step: Step, *, expires_s: float, now_s: float) -> None:
        if late := now_s > expires_s:
            self.freshness.count_late_step(now_s)
        if self.safety.armed:
            self.dispatcher.send(Order(step.command, step.p or {}, expires_s), now_s)
        if late or step.reason not in (None, BLINK) or self.safety.reason:
            self._unclean_s = now_s
        elif not self.safety.armed and now_s - self._unclean_s >= (self.config.safety.rearm_after_s or math.inf):
            self.change(self.safety.rearm())

    def _check_silence(self, now_s: float, *, heard_s: float) -> None:
        if self.freshness.is_overdue(now_s) and not self.signal_is_lost:
            self._lose_signal(LATE if heard_s > self.freshness.fresh_s else SILENT)

    def _lose_signal(self, reason: str) -> None:
        self.change(self.safety.fail(_AMPLIFIER, reason))
        self.listener.step, self._unclean_s = None, self.clock()

    def _begin_take(self, *, calibration: str | None = None) -> None:
        self.listener.begin_take(calibration=calibration)
        self._feed.align_steps(self.logbook.row_count)
        self.logbook.mark_state(self.safety.summary)
