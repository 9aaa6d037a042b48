"""Starts the real daemon on an emulated g.MOBIlab+."""

import json
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from edge.service import ask_daemon
from firmware_bridge.emulators import PseudoTerminal, SampleSource, mobilab
from firmware_bridge.errors import MudriveError

_START_TIMEOUT_S = 180.0


@contextmanager
def running_daemon(
    folder: Path, *, model: Path, source: SampleSource, channels: Sequence[str], tables: str
) -> Iterator[Path]:
    """Yields the daemon's configuration file once samples flow. `tables` are those for the actuator and its control."""
    config, log = folder / "config.toml", folder / "daemon.log"
    with PseudoTerminal(mobilab.Emulator(source)) as terminal, log.open("w") as log_file:
        config.write_text(
            f'model = {json.dumps(str(model.resolve()), ensure_ascii=False)}\nstate_dir = "state"\n'
            f'[amplifier]\nkind = "mobilab"\nport = "{terminal.port}"\nchannels = {json.dumps(list(channels))}\n'
            f"{tables}"
            # A busy laptop stalls the emulator, and a simulated arm hurts nobody.
            "[safety]\nsafe_within_s = 30\nstale_s = 30\n[recording]\nsessions = false\n",
            encoding="utf-8",
        )
        with subprocess.Popen([sys.executable, "-m", "edge", "run", "--config", config], stderr=log_file) as daemon:
            try:
                _wait_for_samples(daemon, folder / "state", log)
                yield config
            finally:
                daemon.terminate()


def _wait_for_samples(daemon: subprocess.Popen[bytes], state_dir: Path, log: Path) -> None:
    deadline_s = time.monotonic() + _START_TIMEOUT_S
    while daemon.poll() is None and time.monotonic() < deadline_s:
        with suppress(MudriveError):
            status = ask_daemon(state_dir, "status")
            if status["samples"] and status["state"] == "disarmed":
                return
        time.sleep(0.1)
    raise MudriveError(
        f"the daemon did not start: {(log.read_text(errors='replace').splitlines() or ['it gave no reason'])[-1]}"
    )
