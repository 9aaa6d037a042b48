"""The subcommands of `mudrive-edge`. Keep imports at the top light: `stop` must start at once."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

ConfigOption: TypeAlias = Annotated[
    Path, typer.Option("--config", metavar="FILE", envvar="MUDRIVE_CONFIG", help="The daemon's TOML file.")
]
JsonOption: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON.")]

DEFAULT_CONFIG = Path("/etc/mudrive/config.toml")
