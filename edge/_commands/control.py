"""`mudrive-edge status`, `arm`, `disarm` and `stop`."""

import json
from pathlib import Path
from typing import Any

import typer

from edge._commands import DEFAULT_CONFIG, ConfigOption, JsonOption
from edge._service.client import ask_daemon, stop_daemon
from edge._service.config_file import read_state_dir


def register(app: typer.Typer) -> None:
    @app.command()
    def status(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
        """Show the daemon's state."""
        reply = _ask(config, "status")
        print(json.dumps(reply) if as_json else _describe_fully(reply))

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
        print(_describe(stop_daemon(read_state_dir(config))))


def _ask(config: Path, request: str) -> dict[str, Any]:
    return ask_daemon(read_state_dir(config), request)


def _describe(status: dict[str, Any]) -> str:
    state = f"{status['state']}: {status['reason']}" if status["reason"] else status["state"]
    return "\n".join([state, *(f"warning: {warning}" for warning in status["warnings"])])


def _describe_fully(status: dict[str, Any]) -> str:
    lines = [_describe(status), f"{status['samples']} samples, {status['commands']} commands"]
    if status["late_steps"] or status["dropped_commands"]:
        lines.append(f"{status['late_steps']} steps were late, {status['dropped_commands']} commands were dropped")
    if status["latency_ms"] is not None:
        bad = [f"{name} {quality}" for name, quality in status["quality"].items() if quality != "good"]
        lines.append(f"signal: {', '.join(bad) or 'all channels good'}; latency {status['latency_ms']:.1f} ms")
    if model := status["model"]:
        lines.append(f"model: {model['path']} ({model['method']}: {', '.join(model['classes'])})")
    return "\n".join(lines)
