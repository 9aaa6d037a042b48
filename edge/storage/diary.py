"""A wearer's use, added up by day in one small file each."""

import contextlib
from collections import Counter
from collections.abc import Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import msgspec

from edge.storage.disk import make_folder, write_atomically

_AMOUNTS = ("armed_s", "awake_s", "deaf_s", "commands", "vetoes")
_MOST_DAYS_GIVEN = 366


class Diary:
    """Uses the disk in a thread of its own, since it may stall. What cannot be written is kept for the next try."""

    def __init__(self, state_dir: Path) -> None:
        self._folder = state_dir / "history"
        self._worker = ThreadPoolExecutor(1, thread_name_prefix="diary")
        self._unwritten: dict[str, Counter[str]] = {}

    def add(self, date: str, amounts: Mapping[str, float]) -> None:
        self._worker.submit(self._add, date, amounts)

    def days(self) -> Future[list[dict[str, Any]]]:
        """Oldest first, with all that has been added."""
        return self._worker.submit(self._list)

    def close(self) -> None:
        self._worker.shutdown()

    def _add(self, date: str, amounts: Mapping[str, float]) -> None:
        self._unwritten.setdefault(date, Counter()).update(amounts)
        with contextlib.suppress(OSError):
            make_folder(self._folder)
            for day in list(self._unwritten):
                write_atomically(self._folder / f"{day}.json", msgspec.json.encode(self._total(day)))
                del self._unwritten[day]

    def _list(self) -> list[dict[str, Any]]:
        dates = {path.stem for path in self._folder.glob("????-??-??.json")} | set(self._unwritten)
        return [{"date": date, **self._total(date)} for date in sorted(dates)[-_MOST_DAYS_GIVEN:]]

    def _total(self, date: str) -> dict[str, float]:
        stored: dict[str, int | float] = {}
        with contextlib.suppress(OSError, msgspec.DecodeError):
            stored = msgspec.json.decode((self._folder / f"{date}.json").read_bytes(), type=dict[str, int | float])
        unwritten = self._unwritten.get(date, Counter())
        return {name: round(stored.get(name, 0) + unwritten[name], 1) for name in _AMOUNTS}
