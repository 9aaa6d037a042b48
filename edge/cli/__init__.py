"""The `mudrive-edge` command, and the runner that `mudrive` shares."""

from typing import TYPE_CHECKING

from firmware_bridge.doors import lazy_door

if TYPE_CHECKING:
    from edge.cli.options import JsonOption
    from edge.cli.plain import run_if_plain
    from edge.cli.runner import run_commands
else:
    __getattr__ = lazy_door(__name__)
