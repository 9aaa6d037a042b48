"""The `mudrive` command."""

import importlib.util
import sys

from edge.cli import run_commands

_EXTRA_MODULES = ("aiohttp", "joblib", "mne", "pyriemann", "rich", "skl2onnx", "sklearn")


def main() -> None:
    if not all(map(importlib.util.find_spec, _EXTRA_MODULES)):
        print(
            "mudrive: this command needs the `host` extra; run `pip install '.[host]'` in mudrive's source folder "
            "(on the Pi, use `mudrive-edge`)",
            file=sys.stderr,
        )
        sys.exit(2)
    run_commands("mudrive", "host.cli.commands", summary="Train, test and deploy motor-imagery models.")


if __name__ == "__main__":
    main()
