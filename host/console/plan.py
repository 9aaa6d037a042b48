"""What a calibration shows, in which order and for how long. Pure: no clock and no I/O."""

import math
import random
from dataclasses import dataclass
from typing import Literal, NamedTuple

import msgspec

from edge.decoding import CLENCH, REST
from firmware_bridge.errors import MudriveError
from host.console.presets import CUSTOM, ONE_TASK, PRESETS
from host.recordings import IDLE_PREFIX, can_be_class

_IDLE_S = 80.0
_IDLE_ACTIVITIES = ("reading", "talking", "looking")
_CLENCHES, _CLENCH_S, _SETTLE_S, _RELAX_S = 5, 3.0, 10.0, 4.0
_USUAL_TASK = "right"
_READY_S = 2.0
_SHORTEST_REST = 0.6  # of the mean
_MOST_CLASSES, _LONGEST_NAME = 8, 32
FEWEST_TRIALS = 3  # what training needs of each class
_GAME_TRIALS, _GAME_FLIGHT_S, _GAME_AIM_S, _GAME_RESULT_S = 10, 4.0, 1.5, 1.5


class Phase(NamedTuple):
    show: Literal["ready", "rest", "cross", "task", "idle", "relax", "clench", "aim", "flight", "result"]
    label: str | None
    """What the recording calls this time. Neighbours with one label make one cue."""
    duration_s: float


Trial = tuple[Phase, ...]
"""An interrupted trial is shown again from its start."""


@dataclass(frozen=True, kw_only=True)
class Plan:
    kind: Literal["calibration", "practice"]
    name: str
    """What the recordings are called."""
    classes: tuple[str, ...]
    executed: bool = False
    runs: tuple[tuple[Trial, ...], ...]
    ready_s: float = _READY_S
    feedback: bool = False
    """Whether runs after the first show how each trial is going."""

    @property
    def duration_s(self) -> float:
        return sum(self.ready_s + sum(phase.duration_s for trial in run for phase in trial) for run in self.runs)


class CalibrationOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """None stands for the preset's own value."""

    preset: str | None = None
    classes: list[str] | None = None
    executed: bool = False
    runs: int | None = None
    trials: int | None = None
    task_s: float | None = None
    rest_s: float | None = None
    idle_s: float | None = None
    clenches: int | None = None
    feedback: bool = False


class PracticeOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    task: str
    trials: int = _GAME_TRIALS
    """Of each target."""
    flight_s: float = _GAME_FLIGHT_S


def plan_calibration(options: CalibrationOptions, chance: random.Random) -> Plan:
    name = (options.preset or (CUSTOM if options.classes else "graz")).strip().lower()
    if name not in PRESETS:
        raise MudriveError(f"there is no preset {name!r}; choose one of {', '.join(PRESETS)}")
    preset = PRESETS[name]
    if options.classes and preset.classes:
        raise MudriveError(f"the preset {name} has its own classes; give a preset or classes, not both")
    classes = preset.classes or _own_classes(options.classes or [_USUAL_TASK] * (name == ONE_TASK))
    if name == ONE_TASK and len(classes) > 1:
        raise MudriveError(f"the preset {name} takes one class, such as `right` or `feet`; name just one")
    runs = int(_within("the number of runs", options.runs, preset.runs, 1, 20))
    trials = int(_within("the number of trials", options.trials, preset.trials, 1, 100))
    task_s = _within("the task's length in seconds", options.task_s, preset.task_s, 1, 30)
    rest_s = _within("the rest's length in seconds", options.rest_s, preset.rest_s, 1, 30)
    idle_s = _within("the idle stretch's length in seconds", options.idle_s, _IDLE_S, 0, 600)
    clenches = int(_within("the number of clenches", options.clenches, _CLENCHES, 0, 20))
    if options.feedback and (runs < 2 or trials < FEWEST_TRIALS):
        raise MudriveError(
            f"feedback learns from the first run; ask for 2 runs or more, of at least {FEWEST_TRIALS} trials"
        )
    if runs * trials < FEWEST_TRIALS:
        raise MudriveError(f"training needs at least {FEWEST_TRIALS} trials of each class; ask for more trials or runs")

    def trial(task: str, task_s: float, rest_s: float) -> Trial:
        cross_s = min(preset.cross_s, rest_s / 2)
        phases = (Phase("rest", REST, rest_s - cross_s), Phase("cross", REST, cross_s), Phase("task", task, task_s))
        return tuple(phase for phase in phases if phase.duration_s)

    def run() -> tuple[Trial, ...]:
        order = _mixed(classes, trials, chance)
        # Every class gets the same lengths, so that no length tells a class.
        shares = {task: _shuffled_quantiles(trials, chance) for task in classes}
        tasks_s = [task_s * (1 + preset.task_spread * (2 * shares[task].pop() - 1)) for task in order]
        # Past the shortest, a rest is exponential: having waited says nothing about when the cue will come.
        waits = [-math.log(share) for share in _shuffled_quantiles(len(order), chance)]
        rests_s = [rest_s * (_SHORTEST_REST + (1 - _SHORTEST_REST) * wait) for wait in waits]
        return (*map(trial, order, tasks_s, rests_s), *_idle_part(classes, idle_s, chance))

    return Plan(
        kind="calibration",
        name=f"{name}-executed" if options.executed else name,
        classes=classes,
        executed=options.executed,
        runs=((*_clench_step(clenches), *run()), *(run() for _ in range(runs - 1))),
        ready_s=min(_READY_S, rest_s),
        feedback=options.feedback,
    )


def _idle_part(classes: tuple[str, ...], idle_s: float, chance: random.Random) -> list[Trial]:
    """In every run, so that each held-out run can count false commands."""
    words = {word for name in classes for word in name.split()}
    # Where both hands are tasks there is no other hand: moving either looks like imagining it.
    has_other_hand = "hands" not in words and not {"left", "right"} <= words
    activities = [*_IDLE_ACTIVITIES, *["other-hand"] * has_other_hand] if idle_s else []
    chance.shuffle(activities)
    return [(Phase("idle", f"{IDLE_PREFIX}-{activity}", idle_s / len(activities)),) for activity in activities]


def _clench_step(count: int) -> list[Trial]:
    """The detector first has to learn the usual level, and to settle after each clench."""
    waits_s = [_SETTLE_S, *[_RELAX_S] * count][:count]
    step: list[Trial] = [(Phase("relax", None, wait_s), Phase("clench", CLENCH, _CLENCH_S)) for wait_s in waits_s]
    return [*step, (Phase("relax", None, _RELAX_S),)] if count else []


def _shuffled_quantiles(count: int, chance: random.Random) -> list[float]:
    return chance.sample([(i + 0.5) / count for i in range(count)], count)


def plan_practice(options: PracticeOptions, chance: random.Random) -> Plan:
    """Aldea and Fira's game: the upper target calls for the task, the lower one for rest."""
    trials = int(_within("the number of trials", options.trials, _GAME_TRIALS, 1, 100))
    flight_s = _within("the flight's length in seconds", options.flight_s, _GAME_FLIGHT_S, 1, 30)
    result = Phase("result", None, min(_GAME_RESULT_S, flight_s / 2))
    run = tuple(
        (Phase("aim", target, _GAME_AIM_S), Phase("flight", target, flight_s), result)
        for target in _mixed((options.task, REST), trials, chance)
    )
    return Plan(kind="practice", name="practice", classes=(options.task,), runs=(run,), ready_s=result.duration_s)


def _mixed(classes: tuple[str, ...], count: int, chance: random.Random) -> list[str]:
    """Shuffled in blocks of two of each, so that drift favours no class and a run cut short is still balanced."""
    order: list[str] = []
    for done in range(0, count, 2):
        block = list(classes) * min(2, count - done)
        order += chance.sample(block, len(block))
    return order


def _own_classes(names: list[str]) -> tuple[str, ...]:
    classes = tuple(name for name in (" ".join(name.lower().split()) for name in names) if name not in ("", REST))
    if not 1 <= len(classes) <= _MOST_CLASSES:
        raise MudriveError(f"name 1 to {_MOST_CLASSES} classes besides rest, such as `fist, tongue`")
    for name in classes:
        if len(name) > _LONGEST_NAME or not name.isprintable() or name.startswith("!") or "," in name:
            raise MudriveError(
                f"{name[:_LONGEST_NAME]!r} cannot be a class; use up to {_LONGEST_NAME} printable characters, "
                "with no comma and no leading `!`"
            )
        if not can_be_class(name):
            raise MudriveError(f"{name} cannot be a class, since training gives that label its own meaning; rename it")
        if classes.count(name) > 1:
            raise MudriveError(f"the class {name} is named twice; name it once")
    return classes


def _within(what: str, value: float | None, usual: float, least: float, most: float) -> float:
    if value is not None and not least <= value <= most:
        raise MudriveError(f"{what} is {value}; give {least} to {most}")
    return usual if value is None else value
