"""`mudrive install`."""

from typing import Annotated

import typer

from firmware_bridge.errors import MudriveError


def register(app: typer.Typer) -> None:
    @app.command(context_settings={"allow_extra_args": True, "ignore_unknown_options": True})
    def install(
        context: typer.Context,
        target: Annotated[str, typer.Argument(metavar="PI@HOST", help="The Pi, as ssh knows it.")],
        setup: Annotated[bool, typer.Option(help="Then run `mudrive-edge setup` there.")] = True,
    ) -> None:
        """Install or upgrade mudrive on a Pi, and set it up. Further options go to `mudrive-edge setup`."""
        from host.remote import install_on

        if context.args and not setup:
            raise MudriveError(f"{context.args[0]} is for setup; leave out either it or --no-setup")
        install_on(target, context.args if setup else None)
