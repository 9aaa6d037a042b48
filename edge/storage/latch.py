"""Keeps a person's last wish across restarts, as the name of an empty file: renaming works on a full disk."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from edge.control import Wish
from edge.storage.disk import FILE_MODE, sync_folder

_SAFEST_FIRST: tuple[Wish, ...] = ("stopped", "disarmed", "armed")


def read_wish(state_dir: Path) -> Wish | None:
    return next((wish for wish in _SAFEST_FIRST if _marker(state_dir, wish).exists()), None)


def write_wish(state_dir: Path, wish: Wish) -> None:
    markers = [marker for old in _SAFEST_FIRST if (marker := _marker(state_dir, old)).exists()]
    for marker in markers:
        marker.replace(_marker(state_dir, wish))
    if not markers:
        _marker(state_dir, wish).touch(FILE_MODE)
    sync_folder(state_dir)


def _marker(state_dir: Path, wish: Wish) -> Path:
    return state_dir / f"latch.{wish}"


class Latch:
    """Writes in a thread of its own, since a disk may stall."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="latch")
        self.warning: str | None = None
        self.written: Future[None] = Future()
        self.written.set_result(None)

    def recall(self) -> Wish:
        wish = read_wish(self._state_dir) or "disarmed"
        self._write(wish)
        # Where nothing can be written, a stop may have followed the wish to be armed.
        return "disarmed" if self.warning and wish == "armed" else wish

    def keep(self, wish: Wish) -> None:
        self.written = self._writer.submit(self._write, wish)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, wish: Wish) -> None:
        try:
            write_wish(self._state_dir, wish)
            self.warning = None
        except OSError as error:
            self.warning = f"a stop would not outlast a restart ({error.strerror}); check the disk"
