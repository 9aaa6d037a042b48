"""Options that several subcommands share."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from edge.service import CONFIG_VARIABLE

ConfigOption: TypeAlias = Annotated[
    Path, typer.Option("--config", metavar="FILE", envvar=CONFIG_VARIABLE, help="The daemon's TOML file.")
]
JsonOption: TypeAlias = Annotated[bool, typer.Option("--json", help="Print JSON.")]
