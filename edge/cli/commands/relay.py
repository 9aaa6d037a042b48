"""`mudrive-edge relay`."""

import sys

import typer

from edge.cli.options import ConfigOption
from edge.service import DEFAULT_CONFIG


def register(app: typer.Typer) -> None:
    @app.command()
    def relay(config: ConfigOption = DEFAULT_CONFIG) -> None:
        """Join standard input and output to the daemon. The laptop runs this through ssh."""
        from edge.relay import loop
        from edge.service import read_state_dir

        loop.relay(read_state_dir(config.expanduser()), sys.stdin.fileno(), sys.stdout.buffer)
