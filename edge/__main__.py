"""The `mudrive-edge` command."""

from edge._command_line import run_commands


def main() -> None:
    run_commands("mudrive-edge", "edge._commands", summary="Run and control the mudrive daemon.")


if __name__ == "__main__":
    main()
