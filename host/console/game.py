"""The ball and the score of the practice game. Pure."""

from collections.abc import Mapping

from edge.decoding import REST


class Game:
    """The ball rises while the model favours the task over rest, and sinks otherwise.

    Its height runs from -1 to 1. Each target fills half of the far side, so guessing scores 50 %.
    """

    def __init__(self, task: str) -> None:
        self._task = task
        self.height = 0.0
        self.results: list[bool] = []

    def serve(self) -> None:
        self.height = 0.0

    def steer(self, p: Mapping[str, float] | None, share_of_flight: float) -> None:
        task, rest = ((p or {}).get(name, 0.0) for name in (self._task, REST))
        if task + rest > 0:
            self.height += share_of_flight * (task - rest) / (task + rest)

    def land(self, target: str | None) -> None:
        """A ball that never moved is a miss."""
        self.results.append(self.height < 0 if target == REST else self.height > 0)
