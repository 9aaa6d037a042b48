"""`--trigger`: whether a command comes while imagery is held, or once when it is let go."""

from collections.abc import Sequence

import numpy as np

from edge.decoding import REST
from firmware_bridge.errors import MudriveError
from host.learning import Dataset, has_idle_for_release
from host.training.thresholds import Tradeoff
from host.training.validation import Timeline

AUTO = "auto"

_TRIGGERS = ("hold", "release", AUTO)
_LEAST_IRREGULARITY = 0.15  # of the time from one task to the next, as a share of its mean
_COMPARED_FALSE_PER_MIN = (0.25, 0.5, 1, 2)
_LEAST_GAIN, _AMPLE_MERIT = 0.03, 0.8  # of the trials: holding is quicker, and can steer


def check_trigger(name: str) -> str:
    if (trigger := name.strip().lower()) not in _TRIGGERS:
        raise MudriveError(f"unknown trigger {name!r}; choose one of: {', '.join(_TRIGGERS)}")
    return trigger


def alternates_evenly(dataset: Dataset) -> bool:
    """Then a gesture's pattern would learn the runs' rhythm, which free use does not have."""
    gaps_s = np.concatenate(
        [np.diff([e.onset_s for own, e in dataset.trials if own is run and e.label != REST]) for run in dataset.runs]
    )
    # Quartiles, so that one break in a run does not hide its rhythm.
    low_s, middle_s, high_s = np.percentile(gaps_s, (25, 50, 75)) if len(gaps_s) else (0, 1, 0)
    return bool(high_s - low_s < _LEAST_IRREGULARITY * middle_s)


def needs_release_patterns(trigger: str, dataset: Dataset, *, method_can: bool) -> bool:
    if trigger == AUTO:
        folds = (train for train, _ in dataset.folds())
        return (
            method_can
            and REST in dataset.classes
            and not alternates_evenly(dataset)
            and all(map(has_idle_for_release, folds))
        )
    if trigger == "release" and not (method_can and REST in dataset.classes):
        raise MudriveError(
            "--trigger release needs the default method and the class rest; use those, or --trigger hold"
        )
    return trigger == "release"


def choose_trigger(
    trigger: str, timelines: Sequence[Timeline], classes: Sequence[str], false_per_min: float
) -> Tradeoff:
    if timelines[0].release_levels is None:
        return Tradeoff(timelines, classes, "hold")
    release = Tradeoff(timelines, classes, "release")
    if trigger != AUTO:
        return release
    hold = Tradeoff(timelines, classes, "hold")
    if _merit(hold, [false_per_min]) >= _AMPLE_MERIT:
        return hold
    return release if _merit(release) > _merit(hold) + _LEAST_GAIN else hold


def _merit(tradeoff: Tradeoff, budgets: Sequence[float] = _COMPARED_FALSE_PER_MIN) -> float:
    """Over several budgets, since any one rests on a few false commands."""
    outcomes = map(tradeoff.unseen, budgets)
    return float(np.mean([(counts.hits - counts.wrong) / max(1, counts.trials) for counts in outcomes]))
