"""The subcommands of `mudrive-edge`. Keep imports at the top light: `stop` must start at once."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from edge._service import config_file

ConfigOption: TypeAlias = Annotated[
    Path, typer.Option("--config", metavar="FILE", envvar=config_file.CONFIG_VARIABLE, help="The daemon's TOML file.")
]
JsonOption: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON.")]

DEFAULT_CONFIG = config_file.DEFAULT_CONFIG
