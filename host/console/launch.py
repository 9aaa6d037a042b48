"""Starts the console, and the user's browser."""

import contextlib
import logging
import os
import sys
import threading
import time
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from host.console.console import Console, Demo
from host.console.plan import Plan
from host.console.server import serve
from host.console.training import Trainer
from host.remote import Target

_log = logging.getLogger(__name__)


@contextlib.contextmanager
def open_console(
    target: Target, *, browser: bool, port: int = 0, folder: Path | None = None, demo: Demo | None = None
) -> Iterator[Console]:
    """Prints the page's address. `folder` takes pulled recordings and trained models."""
    with Console(target, Trainer(target, folder), demo=demo) as console, serve(console, port=port) as address:
        print(f"Console: {address}", flush=True)
        if browser and _has_screen():
            # Some browsers' launchers return only when the window closes.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        yield console


def run_console(target: Target, *, browser: bool, port: int, folder: Path | None, plan: Plan | None = None) -> None:
    """Until Ctrl-C."""
    with open_console(target, browser=browser, port=port, folder=folder) as console:
        if plan:
            console.begin(plan)
        _log.info("Ctrl-C ends the console. The daemon runs on, armed or not.")
        with contextlib.suppress(KeyboardInterrupt):
            while True:
                time.sleep(60)


def _has_screen() -> bool:
    """Without one, `webbrowser` would start a text browser over the terminal."""
    return sys.platform != "linux" or any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
