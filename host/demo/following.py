"""Finds the daemon that reads an emulated amplifier, so that the simulated person can follow its cues."""

import contextlib
import os
from pathlib import Path
from typing import Any

from edge.service import CONFIG_VARIABLE, DEFAULT_CONFIG, ask_daemon, read_state_dir, read_table
from firmware_bridge.errors import MudriveError


def status_of_reader(port: str, config: Path | None) -> dict[str, Any] | None:
    """None until a configuration names `port` and its daemon runs: the port is known only once the emulator is up."""
    usual = (Path("config.toml"), Path(os.environ.get(CONFIG_VARIABLE) or DEFAULT_CONFIG))
    for path in [config] if config else usual:
        with contextlib.suppress(MudriveError):
            match read_table(path):
                case {"amplifier": {"port": str(named)}} if os.path.realpath(named) == os.path.realpath(port):
                    return ask_daemon(read_state_dir(path), "status")
    return None
