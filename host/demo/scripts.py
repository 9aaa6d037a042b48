"""What a simulated person does unasked. Like a wearer, they act on what the limb is doing."""

from collections.abc import Callable, Iterator, Sequence
from itertools import cycle
from typing import Any

from edge.decoding import CLENCH, REST

_USUAL_TASKS = ("left", "right")
_IMAGERY_S, _REST_S, _SETTLE_S = 4.0, 3.5, 2.0
_LONGEST_CLENCH_S, _REACTION_S = 3.0, 0.6


class Script:
    """Gives each of `tasks` in turn, or else the model's commands, and wakes a limb that sleeps.

    With `vetoes`, it calls off the first announcement of the pose so named, and lets the second pass, and so on.
    """

    def __init__(self, tasks: Sequence[str] = (), *, vetoes: str | None = None) -> None:
        self._tasks, self._vetoes = tasks, vetoes
        self._status: dict[str, Any] = {}
        self._now_s = 0.0
        self._acts = self._live()

    def act(self, status: dict[str, Any] | None, now_s: float) -> str:
        self._status, self._now_s = status or {}, now_s
        return next(self._acts)

    @property
    def _attention(self) -> dict[str, Any]:
        return (self._status.get("state") == "armed" and self._status.get("attention")) or {}

    def _is_asleep(self) -> bool:
        return self._attention.get("awake") is False

    def _announced(self) -> str | None:
        return (self._attention.get("announced") or {}).get("name")

    def _live(self) -> Iterator[str]:
        will_veto, turn = cycle((True, False)), 0
        yield from self._keep(REST, _SETTLE_S)
        while True:
            if self._is_asleep():
                yield from self._keep(CLENCH, _LONGEST_CLENCH_S, until=lambda: not self._is_asleep())
                yield from self._keep(REST, _SETTLE_S)
                continue
            tasks = self._tasks or list(self._status.get("thresholds") or _USUAL_TASKS)
            yield from self._imagine(tasks[turn % len(tasks)])
            turn += 1
            if self._vetoes and self._announced() == self._vetoes and next(will_veto):
                yield from self._keep(REST, _REACTION_S)
                yield from self._keep(CLENCH, _LONGEST_CLENCH_S, until=self._is_asleep)
            while self._announced():
                yield REST
            yield from self._keep(REST, _REST_S)

    def _imagine(self, task: str) -> Iterator[str]:
        count = self._status.get("commands")
        return self._keep(task, _IMAGERY_S, until=lambda: self._status.get("commands") != count or self._announced())

    def _keep(self, act: str, longest_s: float, until: Callable[[], object] = lambda: False) -> Iterator[str]:
        end_s = self._now_s + longest_s
        yield act
        while self._now_s < end_s and not until():
            yield act
