"""`mudrive-edge status`, `arm`, `disarm`, `stop` and `sensitivity`."""

from typing import Annotated

import typer

from edge.cli.options import ConfigOption, JsonOption
from edge.cli.plain import control
from edge.service import DEFAULT_CONFIG, ask_daemon, read_state_dir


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

    @app.command(context_settings={"ignore_unknown_options": True})  # so that -1 is a step
    def sensitivity(
        step: Annotated[int | None, typer.Argument(min=-2, max=2, help="From -2, the strictest, to 2.")] = None,
        config: ConfigOption = DEFAULT_CONFIG,
    ) -> None:
        """Set how readily imagery becomes a command, and list what each step gave on held-out data."""
        state_dir = read_state_dir(config)
        status = ask_daemon(state_dir, "status") if step is None else ask_daemon(state_dir, "sensitivity", step=step)
        print(f"sensitivity {status['sensitivity']['step']}")
        for each in status["sensitivity"]["steps"]:
            print("{step:2}: {false_per_min:.1f} false commands a minute, {hit_percent:.0f} % hits".format(**each))
        if not status["sensitivity"]["steps"]:
            print("it has no effect until a model that has these steps runs; train and deploy one")
