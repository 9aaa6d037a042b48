"""`mudrive-edge status`, `arm`, `disarm` and `stop`."""

import typer

from edge.cli.options import ConfigOption, JsonOption
from edge.cli.plain import control
from edge.service import DEFAULT_CONFIG


def register(app: typer.Typer) -> None:
    @app.command()
    def status(config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False) -> None:
        """Show the daemon's state."""
        control("status", config, as_json=as_json)

    @app.command()
    def arm(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Let commands move the actuator."""
        control("arm", config)

    @app.command()
    def disarm(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Stop moving and ignore commands. Also clears an emergency stop."""
        control("disarm", config)

    @app.command()
    def stop(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Emergency stop. It stays latched until `disarm`."""
        control("stop", config)
