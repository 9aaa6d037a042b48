"""Options shared by every command that talks to a daemon."""

from pathlib import Path
from typing import Annotated, TypeAlias

import typer

TargetArgument: TypeAlias = Annotated[
    str | None, typer.Argument(metavar="[PI@HOST]", help="The Pi, as ssh knows it. Default: this computer's daemon.")
]
ConfigOption: TypeAlias = Annotated[
    Path | None,
    typer.Option(
        "--config", metavar="FILE", help="The daemon's TOML file, where it runs. Default: /etc/mudrive/config.toml."
    ),
]
FolderOption: TypeAlias = Annotated[
    Path | None,
    typer.Option("--folder", metavar="DIR", help="Where recordings and models go. Default: mudrive-data/PI@HOST."),
]
