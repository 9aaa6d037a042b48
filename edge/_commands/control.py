"""`mudrive-edge status`, `arm`, `disarm` and `stop`."""

import json
from pathlib import Path
from typing import Any

import typer

from edge._commands import DEFAULT_CONFIG, ConfigOption, JsonOption
from edge._service.client import ask_daemon
from edge._service.config_file import read_state_dir


def register(app: typer.Typer) -> None:
    @app.command()
    def status(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
        """Show the daemon's state."""
        reply = _ask(config, "status")
        counts = f"{reply['samples']} samples, {reply['commands']} commands"
        print(json.dumps(reply) if as_json else f"{_describe(reply)}\n{counts}")

    @app.command()
    def arm(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Let commands move the actuator."""
        print(_describe(_ask(config, "arm")))

    @app.command()
    def disarm(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Stop moving and ignore commands. Also clears an emergency stop."""
        print(_describe(_ask(config, "disarm")))

    @app.command()
    def stop(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Emergency stop. It stays latched until `disarm`."""
        print(_describe(_ask(config, "stop")))


def _ask(config: Path, request: str) -> dict[str, Any]:
    return ask_daemon(read_state_dir(config), request)


def _describe(status: dict[str, Any]) -> str:
    return f"{status['state']}: {status['reason']}" if status["reason"] else str(status["state"])
