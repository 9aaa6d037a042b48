"""The demo's course: calibrate, train, run."""

import contextlib
import dataclasses
import logging
import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import rich.console
from rich.live import Live

from edge.decoding import load_bundle
from edge.service import ask_daemon, read_state_dir
from firmware_bridge.emulators import mobilab
from host.console import Console, open_console
from host.demo.directors import Puppet, Replay
from host.demo.playback import Playback
from host.demo.rig import running_daemon
from host.demo.simulated_person import SimulatedPerson
from host.demo.view import draw_status
from host.recordings import Recording
from host.remote import open_target

_log = logging.getLogger(__name__)

_USUAL_S = 45.0
_LINGER_S = 3.0  # time to reload the page
_FRAME_S = 0.1


def run_demo(*, seconds: float | None, browser: bool, recording: Recording | None, model: Path | None) -> None:
    """Without `seconds`, the demo goes on for as long as its page is open."""
    with tempfile.TemporaryDirectory(prefix="mudrive-") as name:
        folder = Path(name)
        source: Playback | SimulatedPerson
        director: Replay | Puppet
        if recording and model:
            source = Playback(recording, mobilab.Emulator, channels=load_bundle(model).config.channels)
            director, longest_s = Replay(recording, source), recording.duration_s - 0.5
        else:
            source, model = SimulatedPerson(), folder / "model"
            _calibrate_and_train(source, model)
            director, longest_s = Puppet(source), math.inf
        _log.info("Starting the daemon on an emulated g.MOBIlab+ ...")
        commands = list(load_bundle(model).config.evidence.thresholds)
        with running_daemon(folder, model=model, source=source, channels=source.channels, commands=commands) as config:
            target = dataclasses.replace(open_target(None, config), name="local demo")
            with open_console(target, browser=browser, folder=folder / "laptop", demo=director) as console:
                _watch(read_state_dir(config), console, director, _ending(console, seconds, longest_s))


def _calibrate_and_train(person: SimulatedPerson, model: Path) -> None:
    _log.info("Calibrating a simulated person and training (the first run also compiles) ...")
    from host.training import TrainOptions, summarise, train_to_folder

    runs = [person.calibrate(f"simulated run {number}") for number in (1, 2, 3)]
    training = train_to_folder(runs, model, TrainOptions(prior="none"))
    print("Scores on simulated EEG, which is much easier than a real person's:")
    print(summarise(training.bundle.config), flush=True)


def _ending(console: Console, seconds: float | None, longest_s: float) -> Callable[[float], bool]:
    end_s = seconds or _USUAL_S

    def has_ended(elapsed_s: float) -> bool:
        nonlocal end_s
        if not seconds and console.audience.open:
            end_s = max(end_s, elapsed_s + _LINGER_S)
        return elapsed_s >= min(end_s, longest_s)

    return has_ended


def _watch(state_dir: Path, console: Console, director: Replay | Puppet, has_ended: Callable[[float], bool]) -> None:
    title = f"{director.title} > emulated g.MOBIlab+ > simulated arm"
    status, started_s, elapsed_s = ask_daemon(state_dir, "arm"), time.monotonic(), 0.0
    with contextlib.suppress(KeyboardInterrupt), Live(console=rich.console.Console(), auto_refresh=False) as live:
        while not has_ended(elapsed_s := time.monotonic() - started_s):
            imagining, commands_before = director.direct(elapsed_s, console.cue), status["commands"]
            status = ask_daemon(state_dir, "status")
            if status["commands"] > commands_before:
                live.console.print(
                    f"{elapsed_s:5.1f} s  command {status['last_command']} while imagining {imagining}",
                    markup=False,
                    highlight=False,
                )
            live.update(draw_status(status, title=title, cue=imagining), refresh=True)
            time.sleep(_FRAME_S)
    count = status["commands"]
    print(f"\n{count} command{'s' * (count != 1)} moved the simulated arm in {elapsed_s:.0f} s.")
