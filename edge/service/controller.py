"""Keeps the safety state, and has the outputs, the latch and the reports follow it. Only the control loop calls it."""

import logging
import math
from collections.abc import Callable
from functools import partial

from edge.control import ACTUATOR, Safety, Tending
from edge.service.amplifier_feed import AmplifierFeed
from edge.service.config import Config
from edge.service.dispatcher import Dispatcher
from edge.service.listener import Listener
from edge.service.logbook import Logbook
from edge.service.model import Model
from edge.service.outputs import ActuatorFault, Outputs
from edge.service.reporter import Reporter
from edge.storage import Latch, Take
from firmware_bridge.errors import MudriveError

_log = logging.getLogger(__name__)

_MODEL, _CALIBRATION = "model", "calibration"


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
        self.safety = Safety()
        self.warnings: dict[str, str] = {}
        self._tended_until_s = -math.inf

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
        self.begin_take()

    @property
    def may_doze(self) -> bool:
        """Whether nothing can move, and no cue has to be timed."""
        return not (self.reporter.awake or self.safety.tended or self.logbook.calibration)

    def change(self, safety: Safety) -> None:
        before, self.safety = self.safety, safety
        self.dispatcher.follow(safety, self.clock())
        if safety.armed and not before.armed:
            self.listener.empty_evidence()
        if safety.wish != before.wish:
            self.latch.keep(safety.wish)
        self.report_events()
        self.reporter.follow(safety)

    def keep_time(self, now_s: float) -> None:
        self.outputs.check(now_s)
        if self.safety.tended and now_s > self._tended_until_s:
            self.change(self.safety.stand_down())
        self.dispatcher.keep_beating(now_s)
        self.report_events()
        self.reporter.usage.keep_time(now_s)

    def report_events(self) -> None:
        while self.outputs.events:
            self.reporter.take(self.outputs.events.popleft())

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
        self.begin_take()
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
        self.begin_take(calibration=name)
        assert self.logbook.calibration
        return self.logbook.calibration

    def end_calibration(self, take: Take) -> None:
        if take is self.logbook.calibration:
            self.begin_take()
            self.change(self.safety.unlock(_CALIBRATION))

    def begin_take(self, *, calibration: str | None = None, same_sitting: bool = True) -> None:
        self.listener.begin_take(calibration=calibration, same_sitting=same_sitting)
        self.feed.align_steps(self.logbook.row_count)
        self.reporter.mark_state()
