"""The demo's course: calibrate, train, run."""

import contextlib
import dataclasses
import logging
import math
import random
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, groupby
from pathlib import Path
from typing import Any, NamedTuple

import rich.console
from rich.live import Live

from edge.decoding import REST, load_bundle
from edge.service import ask_daemon, read_state_dir
from firmware_bridge.emulators import mobilab
from firmware_bridge.errors import MudriveError
from host.console import CalibrationOptions, Console, Phase, open_console, plan_calibration
from host.demo.directors import Puppet, Replay
from host.demo.playback import Playback
from host.demo.rig import running_daemon
from host.demo.scenes import NEXT, PUT_DOWN, PickAndPlace, Swing
from host.demo.scripts import Script
from host.demo.simulated_person import SimulatedPerson
from host.demo.view import describe_changes, draw_status
from host.recordings import Recording
from host.remote import open_target

_log = logging.getLogger(__name__)

_USUAL_S = 45.0
_LONGEST_STORY_S = 150.0
_LINGER_S = 3.0  # time to reload the page
_FRAME_S = 0.1


class _Stage(NamedTuple):
    """The demo as the console sees it."""

    director: Replay | Puppet
    scene: Swing | PickAndPlace

    def view(self) -> dict[str, Any]:
        return self.director.view() | self.scene.view()

    def imagine(self, task: str) -> None:
        self.director.imagine(task)


def run_demo(*, seconds: float | None, browser: bool, recording: Recording | None, model: Path | None) -> None:
    """Without `seconds`, the demo goes on for as long as its page is open."""
    if sys.platform == "win32":
        raise MudriveError("the demo needs pseudo-terminals, which Windows lacks; run it under WSL")
    with tempfile.TemporaryDirectory(prefix="mudrive-") as name:
        folder = Path(name)
        source: Playback | SimulatedPerson
        if recording and model:
            config = load_bundle(model).config
            source = Playback(recording, mobilab.Emulator, channels=config.channels)
            stage = _Stage(Replay(recording, source), Swing(list(config.evidence.thresholds)))
            usual_s, longest_s = _USUAL_S, recording.duration_s - 0.5
        else:
            source, model = SimulatedPerson(), folder / "model"
            _calibrate_and_train(source, model)
            stage = _Stage(Puppet(source, Script([NEXT], vetoes=PUT_DOWN)), PickAndPlace())
            usual_s, longest_s = _LONGEST_STORY_S, math.inf
        _log.info("Starting the daemon on an emulated g.MOBIlab+ ...")
        with (
            stage.scene.set_up() as tables,
            running_daemon(folder, model=model, source=source, channels=source.channels, tables=tables) as path,
        ):
            target = dataclasses.replace(open_target(None, path), name="local demo")
            with open_console(target, browser=browser, folder=folder / "laptop", demo=stage) as console:
                _watch(read_state_dir(path), stage, _ending(console, stage, seconds, usual_s, longest_s))


def _calibrate_and_train(person: SimulatedPerson, model: Path) -> None:
    _log.info("Calibrating a simulated person and training (the first run also compiles) ...")
    from host.training import TrainOptions, summarise, train_to_folder

    plan = plan_calibration(CalibrationOptions(), random.Random(0))
    runs = [person.record(f"simulated run {number}", _cues_of(run)) for number, run in enumerate(plan.runs, start=1)]
    training = train_to_folder(runs, model, TrainOptions(classes=[REST, *plan.classes], prior="none", trigger="hold"))
    print("Scores on simulated EEG, which is much easier than a real person's:")
    print(summarise(training.bundle.config), flush=True)


def _cues_of(run: Iterable[Iterable[Phase]]) -> Iterator[tuple[str | None, float]]:
    for label, phases in groupby(chain.from_iterable(run), key=lambda phase: phase.label):
        yield label, sum(phase.duration_s for phase in phases)


def _ending(
    console: Console, stage: _Stage, seconds: float | None, usual_s: float, longest_s: float
) -> Callable[[float], bool]:
    end_s, watched_until_s = usual_s, 0.0

    def has_ended(elapsed_s: float) -> bool:
        nonlocal end_s, watched_until_s
        if stage.scene.done:
            end_s = min(end_s, elapsed_s + _LINGER_S)
        if console.audience.open:
            watched_until_s = elapsed_s + _LINGER_S
        return elapsed_s >= min(seconds or max(end_s, watched_until_s), longest_s)

    return has_ended


def _watch(state_dir: Path, stage: _Stage, has_ended: Callable[[float], bool]) -> None:
    director, scene = stage
    title = f"{director.title} > emulated g.MOBIlab+ > {scene.title}"
    status, started_s, elapsed_s = ask_daemon(state_dir, "arm"), time.monotonic(), 0.0
    with contextlib.suppress(KeyboardInterrupt), Live(console=rich.console.Console(), auto_refresh=False) as live:
        while not has_ended(elapsed_s := time.monotonic() - started_s):
            doing, before, status = director.direct(status), status, ask_daemon(state_dir, "status")
            scene.follow(status["actuator"])
            for line in describe_changes(before, status, doing=doing):
                live.console.print(f"{elapsed_s:5.1f} s  {line}", markup=False, highlight=False)
            live.update(draw_status(status, title=title, doing=doing, ball=scene.view().get("ball")), refresh=True)
            time.sleep(_FRAME_S)
    count = status["commands"]
    print(f"\n{count} command{'s' * (count != 1)} moved the simulated arm in {elapsed_s:.0f} s.")
