"""What a calibration shows, in which order and for how long. Pure: no clock and no I/O."""

import random
from dataclasses import dataclass
from typing import Literal, NamedTuple

import msgspec

from edge.decoding import REST
from firmware_bridge.errors import MudriveError
from host.console.presets import CUSTOM, PRESETS

_IDLE_S = 30.0
_READY_S = 2.0
_REST_SPREAD = 0.25
_MOST_CLASSES, _LONGEST_NAME = 8, 32
_FEWEST_TRIALS = 3  # what training needs of each class
_GAME_TRIALS, _GAME_FLIGHT_S, _GAME_AIM_S, _GAME_RESULT_S = 10, 4.0, 1.5, 1.5


class Phase(NamedTuple):
    show: Literal["ready", "rest", "cross", "task", "idle", "aim", "flight", "result"]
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


class PracticeOptions(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    task: str
    trials: int = _GAME_TRIALS
    """Of each target."""
    flight_s: float = _GAME_FLIGHT_S


def plan_calibration(options: CalibrationOptions, chance: random.Random) -> Plan:
    name = (options.preset or (CUSTOM if options.classes else "graz")).strip().lower()
    if name not in PRESETS:
        raise MudriveError(f"there is no preset {name!r}; choose one of {', '.join(PRESETS)}")
    if options.classes and name != CUSTOM:
        raise MudriveError(f"the preset {name} has its own classes; give a preset or classes, not both")
    preset = PRESETS[name]
    classes = preset.classes or _own_classes(options.classes or [])
    runs = int(_within("the number of runs", options.runs, preset.runs, 1, 20))
    trials = int(_within("the number of trials", options.trials, preset.trials, 1, 100))
    task_s = _within("the task's length in seconds", options.task_s, preset.task_s, 1, 30)
    rest_s = _within("the rest's length in seconds", options.rest_s, preset.rest_s, 1, 30)
    idle_s = _within("the idle stretch's length in seconds", options.idle_s, _IDLE_S, 0, 600)
    if runs * trials < _FEWEST_TRIALS:
        raise MudriveError(
            f"training needs at least {_FEWEST_TRIALS} trials of each class; ask for more trials or runs"
        )

    def trial(task: str) -> Trial:
        # A rest of random length keeps the wearer, and the model, from learning the beat.
        length_s = rest_s * chance.uniform(1 - _REST_SPREAD, 1 + _REST_SPREAD)
        cross_s = min(preset.cross_s, length_s / 2)
        phases = (Phase("rest", REST, length_s - cross_s), Phase("cross", REST, cross_s), Phase("task", task, task_s))
        return tuple(phase for phase in phases if phase.duration_s)

    # Every run has an idle stretch, so that each held-out run can count false commands.
    idle: tuple[Trial, ...] = ((Phase("idle", REST, idle_s),),) if idle_s else ()
    return Plan(
        kind="calibration",
        name=f"{name}-executed" if options.executed else name,
        classes=classes,
        executed=options.executed,
        runs=tuple((*map(trial, _mixed(classes, trials, chance)), *idle) for _ in range(runs)),
        ready_s=min(_READY_S, rest_s),
    )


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
        if classes.count(name) > 1:
            raise MudriveError(f"the class {name} is named twice; name it once")
    return classes


def _within(what: str, value: float | None, usual: float, least: float, most: float) -> float:
    if value is not None and not least <= value <= most:
        raise MudriveError(f"{what} is {value}; give {least} to {most}")
    return usual if value is None else value
