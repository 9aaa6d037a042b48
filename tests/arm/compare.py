"""Under qemu, with the base install alone: decides again on what `prepare` left, and runs the daemon."""

import json
import platform
import sys
import threading
from pathlib import Path

import numpy as np

from edge import Decoder, load_bundle
from edge.service.client import ask_daemon
from edge.service.config import load_config
from edge.service.daemon import Daemon
from edge.storage.recording_store import stored_recordings
from firmware_bridge.emulators.common.terminal import PseudoTerminal
from firmware_bridge.emulators.mobilab import Emulator
from tests.support.clock import Clock, wait_for

LARGEST_DIFFERENCE_IN_P = 1e-4


def decide(model, run_path):
    run = np.load(run_path)
    decoder = Decoder(load_bundle(model), channels=run["channels"].tolist(), rate_hz=float(run["rate_hz"]))
    return [[step.command, step.reason, step.p] for step in decoder.push(run["samples_uv"])]


def compare(model, run_path):
    here, there = decide(model, run_path), json.loads(model.with_suffix(".json").read_text())
    assert [step[:2] for step in here] == [step[:2] for step in there], f"{model.name}: the commands differ"
    difference = max(abs(p[name] - q[name]) for (*_, p), (*_, q) in zip(here, there, strict=True) for name in p or ())
    assert difference < LARGEST_DIFFERENCE_IN_P, f"{model.name}: the probabilities differ by {difference}"
    count = sum(command is not None for command, *_ in here)
    print(f"{model.name}: the same {count} commands in {len(here)} steps; p within {difference:.1e}", flush=True)
    return count


def run_daemon(folder):
    """From an emulated amplifier's bytes to the simulated arm, with the socket and the recorder."""
    run, clock, served = np.load(folder / "run.npz"), Clock(), []
    channels = Emulator.usual_channels
    samples_uv = np.nan_to_num(run["samples_uv"][:, [run["channels"].tolist().index(name) for name in channels]])

    def source(count):
        served.append(count)
        return samples_uv[sum(served) - count : sum(served)]

    with PseudoTerminal(emulator := Emulator(source), clock=clock) as terminal:
        (folder / "config.toml").write_text(
            f'model = "mobilab"\nstate_dir = "state"\n[actuator]\nkind = "simulated-arm"\n'
            f'[amplifier]\nkind = "mobilab"\nport = "{terminal.port}"\nchannels = {json.dumps(channels)}\n'
        )
        with Daemon(load_config(folder / "config.toml"), clock=clock) as daemon:
            wait_for(lambda: emulator.streaming)
            (asking := threading.Thread(target=ask_daemon, args=(folder / "state", "arm"))).start()
            wait_for(lambda: daemon.turn() or not asking.is_alive())
            while not daemon.status()["commands"]:
                assert clock() < 60, f"the daemon gave no command: {daemon.status()}"
                clock.now_s += 1 / 16
                terminal.pump()
                wait_for(lambda: daemon.turn() or daemon.status()["samples"] > sum(served) - 32)
                daemon.outputs.wait_until_idle(60)
    assert stored_recordings(folder / "state/recordings")[0].size_bytes > sum(served) * len(channels)
    print(f"the daemon carried out {daemon.status()['last_command']} after {clock():g} s of signal")


if __name__ == "__main__":
    assert platform.machine() == "aarch64", "run this through tests/arm/run.sh"
    scratch = Path(sys.argv[1])
    assert sum(compare(path.with_suffix(""), scratch / "run.npz") for path in sorted(scratch.glob("*.json")))
    run_daemon(scratch)
