"""The demo's course: calibrate, train, run."""

import logging
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from rich.console import Console
from rich.live import Live

from edge._bundle import load_bundle
from edge._service.client import ask_daemon
from firmware_bridge._emulators.mobilab import Emulator
from host._demo.rig import running_daemon
from host._demo.view import draw_status
from host._playback import Playback
from host._recordings.recording import Recording
from host._simulated_person import SimulatedPerson

_log = logging.getLogger(__name__)

_SCRIPT = ("rest", "left", "rest", "right", "rest", "right", "rest", "left")
_CUE_S = 4.0
_FRAME_S = 0.1


def run_demo(*, seconds: float, recording: Recording | None, model: Path | None) -> None:
    with tempfile.TemporaryDirectory(prefix="mudrive-") as name:
        folder = Path(name)
        source: Playback | SimulatedPerson
        if recording and model:
            source = Playback(recording, Emulator, channels=load_bundle(model).config.channels)
            title, cue = recording.name, _recorded_cues(recording, source)
            seconds = min(seconds, recording.duration_s - 0.5)
        else:
            source, model = SimulatedPerson(), folder / "model"
            _calibrate_and_train(source, model)
            title, cue = "simulated person", _scripted_cues(source)
        _log.info("Starting the daemon on an emulated g.MOBIlab+ ...")
        commands = list(load_bundle(model).config.evidence.thresholds)
        with running_daemon(folder, model=model, source=source, channels=source.channels, commands=commands) as state:
            _watch(state, seconds=seconds, title=f"{title} > emulated g.MOBIlab+ > simulated arm", cue=cue)


def _calibrate_and_train(person: SimulatedPerson, model: Path) -> None:
    _log.info("Calibrating a simulated person and training (the first run also compiles) ...")
    from host._training.summary import summarise
    from host._training.train import TrainOptions, train_to_folder

    runs = [person.calibrate(f"simulated run {number}") for number in (1, 2, 3)]
    training = train_to_folder(runs, model, TrainOptions(prior="none"))
    print("Scores on simulated EEG, which is much easier than a real person's:")
    print(summarise(training.bundle.config), flush=True)


def _scripted_cues(person: SimulatedPerson) -> Callable[[float], str]:
    def cue(elapsed_s: float) -> str:
        person.imagining = _SCRIPT[int(elapsed_s / _CUE_S) % len(_SCRIPT)]
        return person.imagining

    return cue


def _recorded_cues(recording: Recording, playback: Playback) -> Callable[[float], str]:
    def cue(_: float) -> str:
        t = playback.samples_served / Emulator.rate_hz
        return next((event.label for event in reversed(recording.events) if event.onset_s <= t), "unknown")

    return cue


def _watch(state_dir: Path, *, seconds: float, title: str, cue: Callable[[float], str]) -> None:
    status, started_s = ask_daemon(state_dir, "arm"), time.monotonic()
    with Live(console=Console(), auto_refresh=False) as live:
        while (elapsed_s := time.monotonic() - started_s) < seconds:
            imagining, commands_before = cue(elapsed_s), status["commands"]
            status = ask_daemon(state_dir, "status")
            if status["commands"] > commands_before:
                live.console.print(
                    f"{elapsed_s:5.1f} s  command {status['last_command']} while imagining {imagining}",
                    markup=False,
                    highlight=False,
                )
            live.update(draw_status(status, title=title, cue=imagining), refresh=True)
            time.sleep(_FRAME_S)
    print(f"\n{status['commands']} commands moved the simulated arm in {seconds:g} s.")
