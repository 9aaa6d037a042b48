"""The `mudrive-edge` command."""

import sys

from edge.cli import run_if_plain
from firmware_bridge.errors import MudriveError


def main() -> None:
    try:
        if sys.platform == "win32" and not {"bench", "scan", "--help", "--version"} & {*(sys.argv[1:] or ["--help"])}:
            raise MudriveError("the daemon does not run on Windows; run this on the Pi, through ssh")
        if run_if_plain(sys.argv[1:]):
            return
    except MudriveError as error:
        print("mudrive-edge:", *str(error).split(), file=sys.stderr)
        sys.exit(2)
    except (KeyboardInterrupt, BrokenPipeError):
        sys.exit(130)

    from edge.cli import run_commands

    run_commands("mudrive-edge", "edge.cli.commands", summary="Run and control the mudrive daemon.")


if __name__ == "__main__":
    main()
