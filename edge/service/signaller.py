"""Gives the wearer signals: in the status, for the console, and on the body if `[feedback]` asks for it."""

import contextlib
import threading
from collections import deque
from typing import Any

from edge.control import SIGNALS, Notes
from firmware_bridge.errors import DeviceError
from firmware_bridge.feedback import Buzzer, FeedbackSettings, Speaker

_MOST_SHOWN = 8
_LONGEST_CLOSE_S = 1.5


class Signaller:
    """Playing has a thread of its own, and a newer signal cuts an older one short. A failure is only a warning."""

    def __init__(self, settings: FeedbackSettings) -> None:
        self.recent: deque[dict[str, Any]] = deque(maxlen=_MOST_SHOWN)
        self.warnings: list[str] = []
        self._buzzer = None if settings.buzzer_pin is None else Buzzer(settings.buzzer_pin)
        self._speaker = Speaker(settings) if settings.audio else None
        self._changed = threading.Condition()
        self._next: tuple[Notes, str | None] | None = None
        self._playing = self._closing = self._silenced = False
        self._thread = threading.Thread(target=self._keep_playing, name="feedback", daemon=True)

    def start(self) -> None:
        if self._buzzer or self._speaker:
            self._thread.start()

    def give(self, name: str, text: str | None = None, *, repeats: int = 1) -> None:
        count = self.recent[-1]["count"] + 1 if self.recent else 1
        self.recent.append({"count": count, "name": name, "text": text, "repeats": repeats})
        with self._changed:
            if not (name == "rising" and (self._playing or self._next)):
                self._next = (SIGNALS[name] * repeats, text)
                self._changed.notify()

    def close(self) -> None:
        """The last signal gets a moment to finish."""
        for silenced in (False, True):
            if self._thread.is_alive():
                with self._changed:
                    self._closing, self._silenced = True, silenced
                    self._changed.notify()
                self._thread.join(_LONGEST_CLOSE_S)

    def _keep_playing(self) -> None:
        while signal := self._take_next():
            self._play(*signal)
        if self._buzzer:
            self._buzzer.close()

    def _take_next(self) -> tuple[Notes, str | None] | None:
        with self._changed:
            self._playing = False
            self._changed.wait_for(lambda: self._next or self._closing)
            signal, self._next, self._playing = self._next, None, True
            return signal

    def _play(self, notes: Notes, text: str | None) -> None:
        failures: list[DeviceError] = []
        try:
            with contextlib.ExitStack() as sound:
                try:
                    if self._speaker:
                        sound.enter_context(self._speaker.playing(notes, text, self._wait))
                finally:
                    failures += self._buzz(notes)
        except DeviceError as error:
            failures.append(error)
        self.warnings = [f"feedback: {failure}" for failure in failures]

    def _buzz(self, notes: Notes) -> list[DeviceError]:
        try:
            if self._buzzer:
                self._buzzer.play(notes, self._wait)
        except DeviceError as error:
            return [error]
        return []

    def _wait(self, duration_s: float) -> bool:
        with self._changed:
            return bool(self._changed.wait_for(lambda: self._next or self._silenced, duration_s))
