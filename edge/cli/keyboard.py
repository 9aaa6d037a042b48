"""Single keys from a Unix terminal."""

import contextlib
import os
import re
import select
import sys
import termios
import tty
from collections.abc import Iterator

_KEY = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]|.", re.DOTALL)
_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}


class Keyboard:
    def __init__(self) -> None:
        self._terminal = sys.stdin.fileno()

    @contextlib.contextmanager
    def key_by_key(self) -> Iterator[None]:
        usual = termios.tcgetattr(self._terminal)
        tty.setcbreak(self._terminal)
        try:
            yield
        finally:
            with contextlib.suppress(termios.error):  # the terminal may have closed
                termios.tcsetattr(self._terminal, termios.TCSAFLUSH, usual)

    def keys(self, timeout_s: float) -> list[str]:
        """All that have been typed, waiting up to `timeout_s` for the first. An arrow is named by its direction."""
        if not select.select([self._terminal], [], [], timeout_s)[0]:
            return []
        if not (typed := os.read(self._terminal, 4096)):
            raise KeyboardInterrupt
        keys = _KEY.findall(typed.decode(errors="replace"))
        return [_ARROWS.get(key[-1], "") if len(key) > 1 else key for key in keys]
