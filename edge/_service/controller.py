"""What the daemon decides. Only the control loop calls it, and nothing in it waits."""

import logging
import math
from collections.abc import Callable
from typing import Any

from edge._decoder import Decoder, Step
from edge._service.amplifier_feed import LATE, SILENT, AmplifierFeed, Samples, StreamEnded
from edge._service.config import Config
from edge._service.latch import Latch
from edge._service.model import Model
from edge._service.outputs import ActuatorFault, Order, Outputs
from edge._service.recorder import Recorder, Take
from edge._service.safety import Safety
from edge._service.signal_monitor import SignalMonitor
from edge._service.xdf import Marker, MarkerStream
from edge._signal import STEPS_PER_S
from edge._signal.artifacts import BLINK
from edge._signal.path import FILLING
from edge._signal.quality import REPEATING
from firmware_bridge._arrays import Floats
from firmware_bridge._errors import MudriveError

_log = logging.getLogger(__name__)

_AMPLIFIER, _ACTUATOR, _MODEL, _CALIBRATION = "amplifier", "actuator", "model", "calibration"
_FROZEN = "the amplifier is repeating itself; if that goes on, switch it off and on"
_HEARTBEAT_S = 0.08
_LONGEST_QUEUE_S = 2.0
_LONGEST_TAKE_S = 3600.0
_LATENESS_SHOWN_S = 10.0
_NEW_SITTING_AFTER_S = 10.0


class Controller:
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
        self._config, self._limits, self._rate_hz = config, config.safety, config.amplifier.rate_hz
        self._feed, self._outputs, self._recorder, self._latch, self._clock = feed, outputs, recorder, latch, clock
        self._monitor = SignalMonitor(config.amplifier)
        self.safety = Safety()
        self.model: Model | None = None
        self.calibration: Take | None = None
        self.warnings: dict[str, str] = {}
        self._decoder: Decoder | None = None
        self._step: Step | None = None
        self._order = Order(None, {}, -math.inf)
        self._last_command: str | None = None
        self._latency_s: float | None = None
        self._sample_count = self._command_count = self._dropped_count = self._late_count = 0
        self._row_count = self._take_origin = self._cue_sample = 0  # rows are samples and the gaps between streams
        self._frozen = False
        self._fresh_s = self._heard_s = self._measured_s = self._unclean_s = self._ordered_s = self._late_s = -math.inf

    def start(self, model: Model | str) -> None:
        """Begin with a model, or with the reason why there is none."""
        self.safety = Safety(wish=self._latch.recall())
        if isinstance(model, str):
            self.lack_model(model)
        else:
            self.model = model
            _log.info("%s", self.safety.summary)
        self._begin_take()
        self._fresh_s = self._heard_s = self._unclean_s = self._clock()

    def change(self, safety: Safety) -> None:
        before, self.safety = self.safety, safety
        self._outputs.follow(safety)
        if safety.wish != before.wish:
            self._latch.keep(safety.wish)
        if safety.summary != before.summary:
            self._order = Order(None, {}, -math.inf)
            _log.info("%s", self.safety.summary)
            self._mark("states", self.safety.summary)

    @property
    def patience_s(self) -> float:
        """How long the control loop may wait for its next message."""
        silent_at_s = math.inf if _AMPLIFIER in self.safety.faults else self._fresh_s + self._limits.patience_s
        heartbeat_at_s = self._ordered_s + _HEARTBEAT_S if self.safety.armed else math.inf
        return min(_HEARTBEAT_S, max(0.001, min(silent_at_s, heartbeat_at_s) - self._clock()))

    def keep_time(self, now_s: float) -> None:
        self._check_silence(now_s, heard_s=self._heard_s)
        self._outputs.check(now_s)
        if self.safety.armed and now_s - self._ordered_s >= _HEARTBEAT_S:
            self._send(self._order._replace(command=None), now_s)
        self._count_outcomes()

    def take_samples(self, samples: Samples) -> None:
        self._check_silence(self._clock(), heard_s=samples.arrived_s)
        if samples.arrived_s - self._heard_s > _NEW_SITTING_AFTER_S and not self.calibration:
            self._begin_take()  # the cap may have been off, so what the decoder has adapted to is void
        self._heard_s, self._measured_s = samples.arrived_s, samples.measured_s
        self._sample_count += len(samples.samples_uv)
        # A computer that cannot keep up gives samples up as lost, or the queue, and a stop in it, would wait for ever.
        overtaken = self._clock() - samples.arrived_s > max(_LONGEST_QUEUE_S, self._limits.stale_s)
        steps = self._decode(samples.samples_uv * math.nan if overtaken else samples.samples_uv)
        now_s = self._clock()
        self._latency_s = now_s - samples.measured_s
        if self._latency_s <= self._limits.stale_s and not self._frozen:
            self._fresh_s = samples.arrived_s
            if _AMPLIFIER in self.safety.faults:
                self.change(self.safety.recover(_AMPLIFIER))
        newest_t = (self._row_count - self._take_origin) / self._rate_hz
        for step in steps:
            self._act_on(step, expires_s=samples.measured_s - (newest_t - step.t) + self._limits.stale_s, now_s=now_s)
        if self._take_is_full(newest_t):
            self._begin_take()

    def end_stream(self, ended: StreamEnded) -> None:
        self._lose_signal(ended.reason)
        self._decode(ended.last_uv)
        self._frozen, self._step = False, None

    def take_actuator_fault(self, fault: ActuatorFault) -> None:
        # Someone has to look at a limb that failed, so it is never re-armed unasked.
        safety = self.safety.stand_down()
        self.change(safety.fail(_ACTUATOR, fault.reason) if fault.reason else safety.recover(_ACTUATOR))

    def use_model(self, model: Model) -> None:
        self.change(self.safety.stand_down().unlock(_MODEL))
        self.model = model
        self._begin_take()
        _log.info("now running the model %s", model.description["path"])

    def lack_model(self, reason: str) -> None:
        self.change(self.safety.lock(_MODEL, reason))

    def begin_calibration(self, name: str) -> Take:
        if self.calibration:
            raise MudriveError("a calibration is already running; end it first")
        self.change(self.safety.lock(_CALIBRATION, "a calibration is running; end it first"))
        self._begin_take(calibration=name)
        assert self.calibration
        return self.calibration

    def end_calibration(self, take: Take) -> None:
        if take is self.calibration:
            self._begin_take()
            self.change(self.safety.unlock(_CALIBRATION))

    def cue(self, text: str, *, discard_previous: bool) -> int:
        """Stamp a cue with the sample being measured now, which has not arrived yet."""
        if self.calibration and self.calibration.failure:
            raise MudriveError(self.calibration.failure)
        under_way = 0.0 if _AMPLIFIER in self.safety.faults else min(self._clock() - self._measured_s, 1 / STEPS_PER_S)
        sample = self._row_count - self._take_origin + int(under_way * self._rate_hz)
        self._cue_sample = sample = max(self._cue_sample, sample)
        if discard_previous:
            self._mark("cues", "!discard", sample)
        if text or not discard_previous:
            self._mark("cues", text, sample)
        return sample

    def status(self) -> dict[str, Any]:
        self._count_outcomes()
        step, model, channels = self._step, self.model, self._config.amplifier.channels
        heard = self._sample_count and _AMPLIFIER not in self.safety.faults
        late = LATE if self._clock() - self._late_s < _LATENESS_SHOWN_S else None
        return {
            "state": self.safety.state,
            "reason": self.safety.reason or (step.reason if step else None),
            "samples": self._sample_count,
            "commands": self._command_count,
            "last_command": self._last_command,
            "dropped_commands": self._dropped_count,
            "late_steps": self._late_count,
            "latency_ms": round(1000 * self._latency_s, 2) if heard and self._latency_s is not None else None,
            "p": step.p if step else None,
            "evidence": step.evidence if step else None,
            "thresholds": model.thresholds if model else {},
            "actuator": self._outputs.state,
            "channels": channels,
            "rate_hz": self._rate_hz,
            "quality": self._monitor.quality if heard else dict.fromkeys(channels, "missing"),
            "calibrating": self.calibration is not None,
            "warnings": list(
                filter(None, [late, self._recorder.warning, self._latch.warning, *self.warnings.values()])
            ),
            "model": model.description if model else None,
        }

    def _decode(self, samples_uv: Floats) -> list[Step]:
        self._row_count += len(samples_uv)
        if len(samples_uv):
            self._recorder.add_samples(samples_uv)
        frozen = self._monitor.is_frozen_by(samples_uv)
        steps = self._decoder.push(samples_uv) if self._decoder else []
        for step in steps:
            # The decoder's own gate still sees a repeat when a channel that the model ignores is bad.
            frozen |= bool(step.reason and step.reason.endswith(REPEATING) and not step.reason.startswith(FILLING))
            if step.command:
                self._mark("commands", step.command, math.ceil(step.t * self._rate_hz))
        if frozen and not self._frozen:
            self._frozen = True
            self._lose_signal(_FROZEN)
            self._feed.restart(_FROZEN)
        return steps

    def _act_on(self, step: Step, *, expires_s: float, now_s: float) -> None:
        self._step, late = step, now_s > expires_s
        if late:
            self._late_count, self._late_s = self._late_count + 1, now_s
        if self.safety.armed:
            self._send(Order(step.command, step.p or {}, expires_s), now_s)
        if late or step.reason not in (None, BLINK) or self.safety.reason:
            self._unclean_s = now_s
        elif not self.safety.armed and now_s - self._unclean_s >= (self._limits.rearm_after_s or math.inf):
            self.change(self.safety.rearm())

    def _send(self, order: Order, now_s: float) -> None:
        self._order, self._ordered_s = order, now_s
        self._outputs.send(order)

    def _count_outcomes(self) -> None:
        while self._outputs.outcomes:
            command, carried_out = self._outputs.outcomes.popleft()
            self._mark("states", f"{'carried out' if carried_out else 'dropped'}: {command}")
            if carried_out:
                self._command_count, self._last_command = self._command_count + 1, command
            else:
                self._dropped_count += 1

    def _check_silence(self, now_s: float, *, heard_s: float) -> None:
        if now_s - self._fresh_s > self._limits.patience_s and _AMPLIFIER not in self.safety.faults:
            self._lose_signal(LATE if heard_s > self._fresh_s else SILENT)

    def _lose_signal(self, reason: str) -> None:
        self.change(self.safety.fail(_AMPLIFIER, reason))
        self._step, self._unclean_s = None, self._clock()

    def _take_is_full(self, duration_s: float) -> bool:
        """A new file restarts the decoder, so an armed wearer is interrupted only to keep the quota."""
        if self.calibration or not self._config.recording.sessions:
            return False
        bytes_per_s = self._rate_hz * (9 + 8 * len(self._config.amplifier.channels))
        quota_s = self._config.recording.quota_bytes / bytes_per_s
        return duration_s >= (quota_s / 2 if self.safety.armed else min(_LONGEST_TAKE_S, quota_s / 4))

    def _begin_take(self, *, calibration: str | None = None) -> None:
        """A file and a decoder always begin together: only then does a replay give the live commands."""
        self._decoder, self._step = self.model.new_decoder() if self.model else None, None
        self._take_origin, self._cue_sample, self.calibration = self._row_count, 0, None
        self._feed.align_steps(self._row_count)
        self._recorder.end()
        if calibration is not None or self._config.recording.sessions:
            take = self._recorder.begin(calibration=calibration, model_sha256=self.model.sha256 if self.model else None)
            self.calibration = None if calibration is None else take
        self._mark("states", self.safety.summary)

    def _mark(self, stream: MarkerStream, text: str, sample: int | None = None) -> None:
        self._recorder.add_marker(
            Marker(stream, self._row_count - self._take_origin if sample is None else sample, text)
        )
