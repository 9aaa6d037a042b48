"""Which of a Pi's calibration runs, and which classes, a new model learns from."""

from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

from edge.decoding import REST, canonical_name
from firmware_bridge.errors import MudriveError
from host.learning import FEWEST_TRIALS
from host.recordings import Recording, can_be_class, printable, read_recording
from host.remote.pulling import Pulled

_EXECUTED = "-executed"


def finished_runs(
    pulled: Sequence[Pulled], *, last: int | None, skip: Sequence[str], progress: Callable[[str], None]
) -> list[Path]:
    """`skip` names runs by file name, or by the number that it starts with."""
    paths = [item.path for item in pulled if not item.growing]
    for item in pulled:
        if item.growing:
            progress(f"Skipping {item.path.name}: it is still being recorded")
    for word in skip:
        named = [item.path for item in pulled if word.lstrip("0") in _names_of(item.path)]
        if not named:
            raise MudriveError(f"--skip {word} is none of the Pi's calibration runs; give a run's number or file name")
        paths = [path for path in paths if path not in named]
    return paths[-last:] if last else paths


def read_runs(paths: Sequence[Path], channels: Sequence[str], progress: Callable[[str], None]) -> list[Recording]:
    """Those that have a trial and the amplifier's present channels. One bad file must not block every retraining."""
    recordings = []
    for path in paths:
        try:
            recording = read_recording(path)
        except MudriveError as error:
            progress(printable(f"Skipping {path.name}: {error}"))
            continue
        if not _cues_in(recording):
            progress(f"Skipping {path.name}: it has no trial")
        elif not set(map(canonical_name, channels)) <= set(recording.channels):
            progress(f"Skipping {path.name}: it lacks channels that the amplifier has now")
        else:
            recordings.append(recording)
    return recordings


def tasks_in(recording: Recording) -> set[str]:
    return set(filter(can_be_class, _cues_in(recording)))


def _cues_in(recording: Recording) -> set[str]:
    """Any of these is a class for a user who names it."""
    return {event.label for event in recording.events if event.duration_s > 0} - {REST}


def missing_trials(recordings: Sequence[Recording], classes: Sequence[str]) -> dict[str, int]:
    """How many more of each class training needs."""
    counts = Counter(event.label for recording in recordings for event in recording.events if event.duration_s > 0)
    return {name: FEWEST_TRIALS - counts[name] for name in classes if counts[name] < FEWEST_TRIALS}


def latest_tasks(recordings: Sequence[Recording], running_classes: Sequence[str]) -> set[str]:
    """What the wearer has been calibrating lately. A practice run, or a one-switch model, has just one of its tasks."""
    newest = next(filter(None, map(tasks_in, reversed(recordings))), set[str]())
    running = set(running_classes) - {REST}
    if running and (newest <= running or running <= newest):
        return running
    return newest.union(*(tasks for recording in recordings if (tasks := tasks_in(recording)) >= newest))


def named_tasks(recordings: Sequence[Recording], classes: Sequence[str]) -> set[str]:
    """As the recordings spell them."""
    spelling = {task.lower(): task for recording in recordings for task in sorted(_cues_in(recording))}
    wanted = {name.lower() for name in classes} - {REST}
    if not wanted or not wanted <= set(spelling):
        found = printable(", ".join(filter(can_be_class, spelling.values())))
        raise MudriveError(f"--classes is {','.join(classes)}, but the runs' tasks are {found}; choose among those")
    return {spelling[name] for name in wanted}


def runs_of(
    recordings: Sequence[Recording], tasks: set[str], *, executed: bool, progress: Callable[[str], None]
) -> list[Recording]:
    """Real movement looks stronger than imagery, so it joins in only on request, or if there is nothing else."""
    relevant = [recording for recording in recordings if _cues_in(recording) & tasks]
    imagined = [recording for recording in relevant if _EXECUTED not in recording.name]
    chosen = relevant if executed or not imagined else imagined
    for recording in recordings:
        if recording not in chosen:
            reason = "it is real movement (see --executed)" if recording in relevant else "it has other classes"
            progress(f"Skipping {recording.name}: {reason}")
    return chosen


def _names_of(path: Path) -> tuple[str, str]:
    name = path.name.lstrip("0")
    return name, name.partition("-")[0]
