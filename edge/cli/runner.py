"""What both commands share: finding subcommands, and turning a user's error into one line and status 2."""

import io
import logging
import os
import sys
from typing import Annotated, NoReturn

import typer

from firmware_bridge.errors import MudriveError
from firmware_bridge.kinds import import_kind, kinds_in


def run_commands(program: str, package: str, *, summary: str) -> NoReturn:
    """Run the command line. Each module of `package` adds subcommands in its `register(app)`."""
    # The matrices are small: more BLAS threads only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label may hold letters that this terminal lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(format="%(message)s", stream=sys.stderr)
    for name in ("host", "edge", "firmware_bridge"):
        logging.getLogger(name).setLevel(logging.INFO)

    app = typer.Typer(help=summary, add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)

    def show_version(asked: bool) -> None:
        if asked:
            from importlib.metadata import version

            print(program, version("mudrive"))
            raise typer.Exit

    @app.callback()
    def options(
        _: Annotated[
            bool, typer.Option("--version", callback=show_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        pass

    for kind in kinds_in(package):
        import_kind(package, kind, noun="command").register(app)
    try:
        sys.exit(app(args=sys.argv[1:] or ["--help"], prog_name=program, standalone_mode=False))
    except MudriveError as error:
        _fail(program, str(error))
    except typer.TyperException as error:
        _fail(program, f"{error.format_message().rstrip('.')}; see `{program} --help`")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        _fail(program, f"{place}{error.strerror or error}; check the path, its permissions and the free space")
    except MemoryError:
        _fail(program, "memory ran out; close other programs, or give fewer or shorter recordings")
    except (KeyboardInterrupt, typer.Abort):
        sys.exit(130)


def _fail(program: str, message: str) -> NoReturn:
    print(f"{program}: {' '.join(message.split())}", file=sys.stderr)
    sys.exit(2)
