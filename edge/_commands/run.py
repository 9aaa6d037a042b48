"""`mudrive-edge run`."""

import typer

from edge._commands import DEFAULT_CONFIG, ConfigOption


def register(app: typer.Typer) -> None:
    @app.command()
    def run(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Read the amplifier, decode and drive the actuator. Starts disarmed."""
        from edge._service.config import load_config
        from edge._service.process import run_until_signalled

        run_until_signalled(load_config(config))
