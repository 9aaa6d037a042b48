"""The control loop, and the parts around it."""

import queue
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, Self, TypeAlias

from edge.service.amplifier_feed import AmplifierFeed, Samples, StreamEnded
from edge.service.config import Config
from edge.service.control_socket import ControlSocket
from edge.service.footprint import load_numba_without_blas
from edge.service.logbook import Logbook
from edge.service.outputs import ActuatorFault, Outputs
from edge.service.signaller import Signaller
from edge.service.usage import Usage
from edge.storage import (
    INCOMING,
    Diary,
    Latch,
    Layout,
    Recorder,
    Taught,
    make_folder,
    read_taught,
    recording_store,
    sole_use_of,
)
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from firmware_bridge.panel import Panel

_Message: TypeAlias = Samples | StreamEnded | ActuatorFault | Exception | Callable[[], None] | None

_QUIET_WATCH_PERIOD_S = 0.25


class Daemon:
    """Other threads only post to the inbox; `turn` alone touches the decoder and the safety state."""

    def __init__(self, config: Config, *, clock: Callable[[], float] = time.monotonic) -> None:
        self._config, self._clock = config, clock
        self._inbox: queue.SimpleQueue[_Message] = queue.SimpleQueue()
        amplifier, post = config.amplifier, self._inbox.put
        self._feed = AmplifierFeed(amplifier, post, stale_s=config.safety.stale_s, clock=clock)
        self.outputs = Outputs(config.actuator, post, patience_s=config.safety.patience_s, clock=clock)
        self.recorder = Recorder(
            config.state_dir / recording_store.FOLDER_NAME,
            Layout(amplifier.channels, amplifier.rate_hz, amplifier.rail_uv),
            quota_bytes=config.recording.quota_bytes,
        )
        self._latch = Latch(config.state_dir)
        self._panel = Panel(config.panel) if config.panel else None
        self._resources = ExitStack()
        self._unpublished: list[Floats] = []
        self._published_s = 0.0
        self.started = False

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            resources.enter_context(sole_use_of(self._config.state_dir))
            taught = read_taught(self._config.state_dir)
            self._config.actuator.learn(taught.lessons)
            resources.callback(self._latch.close)
            self._feed.connect()
            resources.callback(self._feed.close)
            self.recorder.start()
            resources.callback(self.recorder.close)
            self.outputs.connect()
            resources.callback(self.outputs.close)
            if self._panel:
                resources.callback(self._panel.close)
                self._panel.connect(on_stop=self.wake)
            self._start_control(resources, taught)
            resources.callback(self.outputs.close)  # before all else, on the way out
            self.started = True
            self._resources = resources.pop_all()
        return self

    def _start_control(self, resources: ExitStack, taught: Taught) -> None:
        # These load numba, which takes as long as the amplifier's handshake that is now under way.
        load_numba_without_blas()
        from edge.service.controller import Controller
        from edge.service.intake import Intake
        from edge.service.listener import Listener
        from edge.service.model_changes import ModelChanges
        from edge.service.panel_reader import PanelReader
        from edge.service.reporter import Reporter
        from edge.service.requests import Requests
        from edge.service.teaching import Teaching
        from edge.storage import AdaptationStore

        config, outputs, recorder, latch = self._config, self.outputs, self.recorder, self._latch
        models = ModelChanges(config)
        model = models.at_start()
        logbook, diary, signaller = Logbook(config, recorder), Diary(config.state_dir), Signaller(config.feedback)
        reporter = Reporter(logbook, Usage(diary, self._clock), signaller, sleeps=bool(config.attention))
        store = AdaptationStore(config.state_dir)
        listener = Listener(config.amplifier, logbook, store)
        for ending in (store.close, listener.keep_adaptation, diary.close, reporter.usage.write, signaller.close):
            resources.callback(ending)
        self.controller = controller = Controller(
            config,
            feed=self._feed,
            outputs=outputs,
            logbook=logbook,
            listener=listener,
            reporter=reporter,
            latch=latch,
            clock=self._clock,
        )
        self.intake = intake = Intake(controller)
        self._teaching = Teaching(controller, self._inbox.put, taught)
        self._requests = Requests(
            controller, intake, self._inbox.put, models=models, recorder=recorder, teaching=self._teaching, diary=diary
        )
        self._panel_reader = self._panel and PanelReader(
            self._panel, controller, intake, next_sensitivity=lambda: self._socket.start_task(self._next_sensitivity)
        )
        with suppress(OSError):  # a full disk must not keep control from starting
            make_folder(config.state_dir / INCOMING)
        self._feed.begin()
        self._socket = ControlSocket(config.state_dir, self._requests, self._inbox.put)
        self._socket.open()
        resources.callback(self._socket.close)
        controller.start(model)
        intake.start()
        self._socket.start_task(self._requests.wait_for_model)
        signaller.start()
        self._read_panel()

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    @property
    def idle(self) -> bool:
        return self._inbox.empty()

    @property
    def power_off_is_asked(self) -> bool:
        return bool(self._panel_reader and self._panel_reader.power_off_is_asked)

    def wake(self) -> None:
        """End the wait of the present turn. Callable from any thread, and from a signal handler."""
        self._inbox.put(None)

    def reload(self, when_done: Callable[[], None]) -> None:
        async def reload() -> None:
            await self._requests.reload()
            when_done()

        self._socket.start_task(reload)

    def status(self) -> dict[str, Any]:
        return self._requests.status()

    def turn(self) -> None:
        """Wait briefly for one message, and act on it."""
        controller, intake = self.controller, self.intake
        try:
            message = self._inbox.get(timeout=intake.patience_s)
        except queue.Empty:
            message = None
        self._read_panel()
        if isinstance(message, Samples):
            intake.take_samples(message)
            if self._socket.watchers:
                self._unpublished.append(message.samples_uv)
        elif isinstance(message, StreamEnded):
            intake.end_stream(message)
        elif isinstance(message, ActuatorFault):
            controller.take_actuator_fault(message)
        elif isinstance(message, Exception):
            raise message
        elif message:
            message()
        intake.keep_time(now_s := self._clock())
        controller.keep_time(now_s)
        self._feed.dozing = controller.may_doze and not self._socket.watchers
        if self._socket.watchers and self.idle:
            self._publish()

    def _read_panel(self) -> None:
        if self._panel_reader:
            self._panel_reader.read(self._clock())

    async def _next_sensitivity(self) -> None:
        with suppress(MudriveError):  # it is in force though unsaved, and the disk's state is warned of already
            await self._teaching.set_sensitivity(None)

    def _publish(self) -> None:
        if self._unpublished or time.monotonic() - self._published_s > _QUIET_WATCH_PERIOD_S:
            self._socket.publish(self.status(), self._unpublished)
            self._unpublished, self._published_s = [], time.monotonic()
