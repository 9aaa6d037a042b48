"""Keeps what the decoder has adapted to across restarts. Losing it costs only a slower start."""

import contextlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import msgspec

from edge.decoding import Memory
from edge.storage.disk import write_atomically


class AdaptationStore:
    """Writes in a thread of its own, since a disk may stall."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / "adaptation.json"
        self._writer = ThreadPoolExecutor(1, thread_name_prefix="adaptation")

    def recall(self) -> Memory | None:
        try:
            return msgspec.json.decode(self._path.read_bytes(), type=Memory)
        except (OSError, msgspec.DecodeError):
            return None

    def keep(self, memory: Memory) -> None:
        self._writer.submit(self._write, memory)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, memory: Memory) -> None:
        with contextlib.suppress(OSError):
            write_atomically(self._path, msgspec.json.encode(memory))
