"""Reads the amplifier in a thread of its own, a step's worth at a time, and reconnects it."""

import threading
import time
from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from edge.service.sample_clock import WAKE_BEFORE_S, SampleClock, WakeTimer
from edge.signal import LONGEST_BRIDGED_S, StepGrid
from firmware_bridge.amplifiers import Amplifier
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import DeviceError, SetupError

SILENT = "the amplifier is silent; check its battery and range"
LATE = "samples arrive late; check the amplifier's range, and that nothing else loads this computer"
MEASURING = "the amplifier is measuring impedance; wait until it has finished"

_RESTART_AFTER_SILENT_S = 2.0
_RESTART_AFTER_LATE_S = 1.0
_READ_TIMEOUT_S = 0.1
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.25, 5.0
_HEALTHY_STREAM_S = 2.0
_LONGEST_START_S = 2.0


class Samples(NamedTuple):
    samples_uv: Floats
    measured_s: float
    """When the newest was measured, give or take the link's shortest delay."""
    arrived_s: float


class StreamEnded(NamedTuple):
    reason: str
    last_uv: Floats
    """What was left, then more rows of NaN than any window may bridge. Empty if nothing ever came."""


class AmplifierFeed:
    def __init__(
        self,
        amplifier: Amplifier,
        deliver: Callable[[Samples | StreamEnded | Exception], None],
        *,
        stale_s: float,
        clock: Callable[[], float],
    ) -> None:
        self._amplifier, self._deliver, self._stale_s, self._clock = amplifier, deliver, stale_s, clock
        self._grid = StepGrid(amplifier.rate_hz)
        self._gap_rows = int(LONGEST_BRIDGED_S * amplifier.rate_hz) + 1
        self._no_samples = np.empty((0, len(amplifier.channels)))
        self._gathered: list[Floats] = []
        self._delivered_count = self._stream_count = self._grid_origin = 0
        self._restart_reason: str | None = None
        self._errands: deque[Callable[[], None]] = deque()
        self._first_error: Exception | None = None
        self._delivering = False
        self.dozing = False
        """Whether nothing waits for a step. It then wakes for every second one, and decoding gives the same."""
        self._tried, self._closing = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._keep_streaming, name="amplifier", daemon=True)

    def connect(self) -> None:
        """Returns at once, so that the handshake and the model's warm-up share their seconds."""
        self._start_deadline_s = time.monotonic() + _LONGEST_START_S
        self._thread.start()

    def begin(self) -> None:
        """Deliver from now on. A port that was busy or forbidden at the first try raises."""
        self._tried.wait(max(_READ_TIMEOUT_S, self._start_deadline_s - time.monotonic()))
        self._delivering = True
        if isinstance(self._first_error, SetupError):
            raise self._first_error
        if isinstance(self._first_error, DeviceError):
            self._deliver(StreamEnded(str(self._first_error), self._no_samples))

    def align_steps(self, sample_count: int) -> None:
        """A new decoder began after so many delivered samples."""
        self._grid_origin = sample_count

    def restart(self, reason: str) -> None:
        self._restart_reason = reason

    def do_errand(self, errand: Callable[[], None]) -> None:
        """End the stream, call something that needs the amplifier to itself, and connect again."""
        self._errands.append(errand)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=1.0)

    def _keep_streaming(self) -> None:
        retry_s = _FIRST_RETRY_S
        while not self._closing.is_set():
            self._stream_count = 0
            try:
                self._amplifier.connect()
                self._first_error = self._restart_reason = None
                self._tried.set()
                self._stream()
            except DeviceError as error:
                if not self._tried.is_set():
                    self._first_error = error
                if self._delivering:
                    gap = [np.full((self._gap_rows, self._no_samples.shape[1]), np.nan)] if self._stream_count else []
                    self._gathered += [self._no_samples, *gap]
                    self._deliver(StreamEnded(str(error), self._take_gathered()))
            except Exception as error:  # a bug, which the control loop raises
                self._deliver(error)
                return
            finally:
                self._tried.set()
                self._amplifier.close()
            if self._stream_count > _HEALTHY_STREAM_S * self._amplifier.rate_hz:
                retry_s = _FIRST_RETRY_S
            while self._errands:
                self._errands.popleft()()
                retry_s = _FIRST_RETRY_S
            self._closing.wait(retry_s)
            retry_s = min(2 * retry_s, _LONGEST_RETRY_S)

    def _stream(self) -> None:
        sample_clock, timer = SampleClock(self._amplifier.rate_hz), WakeTimer(self._amplifier.rate_hz)
        arrived_s = punctual_s = self._clock()
        while not self._closing.is_set():
            samples_uv = self._amplifier.read(_READ_TIMEOUT_S)
            now_s = self._clock()
            if self._restart_reason or self._errands:
                raise DeviceError(self._restart_reason or MEASURING)
            if not len(samples_uv):
                if self._gathered and now_s - arrived_s >= _READ_TIMEOUT_S:
                    self._deliver(Samples(self._take_gathered(), sample_clock.newest_s, arrived_s))
                if now_s - arrived_s > max(_RESTART_AFTER_SILENT_S, self._stale_s):
                    raise DeviceError(SILENT)
                continue
            late_s = sample_clock.count(len(samples_uv), now_s)
            # A backlog has had no time to drain during the silence that caused it.
            if late_s <= self._stale_s or now_s - arrived_s > _RESTART_AFTER_LATE_S:
                punctual_s = now_s
            arrived_s = now_s
            if not self._delivering:
                continue
            self._gathered.append(samples_uv)
            self._stream_count += len(samples_uv)
            if now_s - punctual_s > _RESTART_AFTER_LATE_S:
                # Samples were lost uncounted, or wait in some buffer. Only a fresh stream cures both.
                raise DeviceError(LATE)
            if sum(map(len, self._gathered)) >= self._samples_to_next_step():
                samples = Samples(self._take_gathered(), sample_clock.newest_s, arrived_s)
                wanted = self._samples_to_next_step()
                wanted += self._samples_to_next_step(beyond=wanted) if self.dozing else 0
                wake_s = timer.next_wake_s(sample_clock.newest_s, wanted)
                self._deliver(samples)  # last, or the control loop would wake only to wait for the interpreter
                # Samples that came early say nothing of the next ones, and an injected clock cannot be slept on.
                if late_s > -3 * WAKE_BEFORE_S and self._clock is time.monotonic:
                    time.sleep(max(0.0, wake_s - time.monotonic()))

    def _samples_to_next_step(self, beyond: int = 0) -> int:
        return self._grid.samples_to_next_step(self._delivered_count + beyond - self._grid_origin)

    def _take_gathered(self) -> Floats:
        parts, self._gathered = self._gathered, []
        samples_uv = parts[0] if len(parts) == 1 else np.concatenate(parts)
        self._delivered_count += len(samples_uv)
        return samples_uv
