"""Who decides what the demo's person imagines: a script, the arrow keys, a calibration's cues, or a recording."""

from typing import Any

from edge.decoding import REST
from firmware_bridge.emulators import mobilab
from firmware_bridge.errors import MudriveError
from host.demo.playback import Playback
from host.demo.simulated_person import SimulatedPerson
from host.recordings import Recording

_SCRIPT = (REST, "left", REST, "right", REST, "right", REST, "left")
_CUE_S = 4.0
_KEYS = {"ArrowLeft": "left", "ArrowDown": REST, "ArrowRight": "right"}


class Puppet:
    """The script plays until a key is pressed. When a calibration or game starts, the person follows its cues."""

    title = "simulated person"

    def __init__(self, person: SimulatedPerson) -> None:
        self._person = person
        self._chosen: str | None = None
        self._cued = False

    def direct(self, elapsed_s: float, cue: str | None) -> str:
        if cue and not self._cued:
            self._chosen = None
        self._cued = cue is not None
        self._person.imagining = self._chosen or cue or _SCRIPT[int(elapsed_s / _CUE_S) % len(_SCRIPT)]
        return self._person.imagining

    def imagine(self, task: str) -> None:
        if task not in _KEYS.values():
            raise MudriveError(f"the simulated person cannot imagine {task!r}; choose {', '.join(_KEYS.values())}")
        self._chosen = task

    def view(self) -> dict[str, Any]:
        caption = "The simulated person imagines:" if self._chosen else "Simulated person. Press an arrow key to steer:"
        return {"caption": caption, "keys": _KEYS, "imagining": self._person.imagining}


class Replay:
    def __init__(self, recording: Recording, playback: Playback) -> None:
        self.title, self._events, self._playback = recording.name, recording.events, playback

    def direct(self, elapsed_s: float, cue: str | None) -> str:
        return self._recorded_cue()

    def imagine(self, task: str) -> None:
        raise MudriveError("a recording cannot be steered; run the demo without --recording")

    def view(self) -> dict[str, Any]:
        return {"caption": f"Playing {self.title}. Its cue: {self._recorded_cue()}", "keys": {}}

    def _recorded_cue(self) -> str:
        t = self._playback.samples_served / mobilab.Emulator.rate_hz
        return next((event.label for event in reversed(self._events) if event.onset_s <= t), "unknown")
