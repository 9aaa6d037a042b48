"""Adds up time and events for the diary. It works only when something changes, and every few minutes."""

import datetime
from collections import defaultdict
from collections.abc import Callable

from edge.storage import Diary

_WRITE_EVERY_S = 300.0


class Usage:
    def __init__(self, diary: Diary, clock: Callable[[], float]) -> None:
        self._diary, self._clock = diary, clock
        self._amounts: dict[str, float] = defaultdict(int)
        self._running: list[str] = []
        self._counted_s = self._written_s = clock()

    def run(self, **timers: bool) -> None:
        """From now on, time counts for those that are true."""
        self._count_time()
        self._running = [name for name, running in timers.items() if running]

    def count(self, name: str) -> None:
        self._amounts[name] += 1

    def keep_time(self, now_s: float) -> None:
        if now_s - self._written_s >= _WRITE_EVERY_S:
            self.write()

    def write(self) -> None:
        self._count_time()
        self._written_s = self._counted_s
        if self._amounts:
            self._diary.add(datetime.date.today().isoformat(), self._amounts)
            self._amounts = defaultdict(int)

    def _count_time(self) -> None:
        since_s, self._counted_s = self._counted_s, self._clock()
        for name in self._running:
            self._amounts[name] += self._counted_s - since_s
