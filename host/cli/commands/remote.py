"""`mudrive pull`, `deploy` and `rollback`."""

import logging
from pathlib import Path
from typing import Annotated

import typer

from host.cli.target_options import ConfigOption, FolderOption, TargetArgument

_log = logging.getLogger(__name__)


def register(app: typer.Typer) -> None:
    for command in (pull, deploy, rollback):
        app.command()(command)


def pull(
    target: TargetArgument = None,
    config: ConfigOption = None,
    folder: FolderOption = None,
    sessions: Annotated[bool, typer.Option(help="Also copy the recordings of everyday use.")] = True,
) -> None:
    """Copy the Pi's new recordings to this computer."""
    from host.remote import open_target, pulling

    pi = open_target(target, config)
    recordings = (folder or pi.default_folder) / "recordings"
    with pi.connect() as connection:
        pulled = pulling.pull(connection, recordings, sessions=sessions, progress=_log.info)
    for item in pulled:
        if item.fetched:
            print(f"{item.path}{'  (still being recorded)' * item.growing}")
    print(f"{sum(item.fetched for item in pulled)} of {len(pulled)} recordings were new; all are in {recordings}")


def deploy(
    model: Annotated[Path, typer.Argument(metavar="DIR", help="A model bundle, or starter.")],
    target: TargetArgument = None,
    config: ConfigOption = None,
) -> None:
    """Make the Pi run a bundle. The switch disarms the outputs."""
    from host.remote import deployment, open_target

    pi = open_target(target, config)
    print(deployment.describe_model(pi, deployment.deploy(pi, model)))


def rollback(target: TargetArgument = None, config: ConfigOption = None) -> None:
    """Make the Pi run the model that it ran before the last deployment."""
    from host.remote import deployment, open_target

    pi = open_target(target, config)
    print(deployment.describe_model(pi, deployment.rollback(pi)))
