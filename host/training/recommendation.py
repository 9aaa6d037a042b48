"""Recommends imagery or the clench alone, by letting the simulated wearer try the tasks on held-out steps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.decoding import CLENCH, LONG_CLENCH, MUSCLE, NO_COMMAND, REST, EvidenceSettings, Step
from edge.signal import STEPS_PER_S
from host.training.commands import commands_of, count_in_parts
from host.training.rehearsal.cutter import Cutter, Reel, aftermath_s_of
from host.training.rehearsal.rig import Control
from host.training.rehearsal.tasks import PICK_AND_PLACE, cup
from host.training.rehearsal.wearer import Wearer
from host.training.validation import Timeline

_TRIES, _SLOWEST_CLOSE_S = 20, 10.0
_HOLD_S = 25.0  # the limb is asleep by then, so a longer hold would change nothing
_GESTURE_AT_STEP = {3: CLENCH, STEPS_PER_S: LONG_CLENCH}


class _HeldOutHead:
    """Plays the commands that held-out runs gave. Its jaw is ideal, and spoils the window as a real one does."""

    def __init__(
        self,
        timelines: Sequence[Timeline],
        classes: Sequence[str],
        evidence: EvidenceSettings,
        rng: np.random.Generator,
    ) -> None:
        reels = [Reel(len(line.t), [cue for _, cue in line.trials if cue.label != REST]) for line in timelines]
        self.cutter = Cutter(reels, rate_hz=STEPS_PER_S, aftermath_s=aftermath_s_of(evidence), rng=rng)
        commands = np.concatenate([commands_of(line, classes, evidence) for line in timelines]).tolist()
        self._commands = [None if command == NO_COMMAND else classes[command] for command in commands]
        self._window_steps = round(timelines[0].window_s * STEPS_PER_S)
        self._clenched_steps = self._spoilt_steps = 0

    def step(self, imagining: str | None, *, clenching: bool) -> Step:
        command = self._commands[self.cutter.take(imagining, 1)]
        self._clenched_steps = self._clenched_steps + 1 if clenching else 0
        self._spoilt_steps = self._window_steps if clenching else self._spoilt_steps - 1
        if self._spoilt_steps > 0:
            return Step(0.0, None, None, {}, MUSCLE, gesture=_GESTURE_AT_STEP.get(self._clenched_steps))
        return Step(0.0, None, command, {}, None)


def recommend_control(
    verdict: dict[str, Any], timelines: Sequence[Timeline], classes: Sequence[str], evidence: EvidenceSettings
) -> dict[str, Any]:
    """`commands` is the value for [attention], and `switch` the class that serves best as the one command."""
    counts = dict(zip(classes, count_in_parts(timelines, classes, evidence, 1)[0], strict=True))
    switch = max(evidence.thresholds, key=lambda name: counts[name].hits / max(1, counts[name].trials))
    if verdict["level"] == "one-switch":
        switch = verdict["score"]["classes"][1]

    def advise(commands: str, why: str) -> dict[str, Any]:
        way = f"imagery of {switch}, woken by a clench" if commands == "imagery" else "the clench or a switch alone"
        return {
            "commands": commands,
            "switch": switch,
            "text": f'Recommended: {way} (commands = "{commands}" in [attention]). {why}',
        }

    if verdict["level"] == "not-yet":
        return advise("gesture", "It gives you a working limb while you practise imagery.")
    rng = np.random.default_rng(0)
    head = _HeldOutHead(timelines, classes, evidence, rng)
    if not (head.cutter.can_play(switch) and head.cutter.can_play(None)):
        return advise("gesture", "These runs have too little rest between their trials to try tasks on.")
    tasks = (cup(_HOLD_S), PICK_AND_PLACE)
    cups, picks = (
        [Wearer(head, task, Control.attentive(switch), rng).attempt() for _ in range(_TRIES)] for task in tasks
    )
    finished, close_s = sum(one.finished for one in cups + picks), float(np.median([one.waits_s[0] for one in cups]))
    return advise(
        "imagery" if finished == 2 * _TRIES and close_s <= _SLOWEST_CLOSE_S else "gesture",
        f"By imagery, a simulated wearer who played your held-out trials finished {finished} of {2 * _TRIES} tasks, "
        f"and closed the hand in a median of {close_s:.0f} s.",
    )
