"""Builds a prior from many people's recordings."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from edge.decoding import REST
from edge.signal import RecentringSettings
from firmware_bridge.amplifiers import USUAL_CHANNELS
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host.evaluation.progress import with_progress
from host.learning import (
    BANDS_HZ,
    MIRRORED_CLASS,
    ClassStatistics,
    Description,
    Prior,
    class_statistics,
    fingerprint,
    mean_per_band,
    mirror_order,
    parse_channels,
    personal_space,
    select_dataset,
)
from host.recordings import Recording

FEWEST_PEOPLE = 2


class PersonSummary(NamedTuple):
    """All that a prior needs of one person, so that leaving one out costs nothing."""

    person: str
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    statistics: ClassStatistics
    references: Floats
    recentring: RecentringSettings
    recordings_sha256: tuple[str, ...]


def summarise_people(
    people: Mapping[str, Sequence[Recording]], channels: Sequence[str] | None, classes: Sequence[str] | None
) -> list[PersonSummary]:
    if parse_channels(channels).best_count:
        raise MudriveError("best:N picks one person's channels, and people must share theirs; name them in --channels")
    everything = [recording for own in people.values() for recording in own]
    common = select_dataset(everything, channels=channels, classes=classes, preferred_channels=USUAL_CHANNELS)
    summaries = (summarise_person(person, own, common.channels, common.classes) for person, own in people.items())
    return list(with_progress(summaries, total=len(people), title="people"))


def summarise_person(
    person: str, recordings: Sequence[Recording], channels: Sequence[str], classes: Sequence[str]
) -> PersonSummary:
    if REST not in classes:
        raise MudriveError("a prior needs the class rest; add it to --classes")
    try:
        dataset = select_dataset(recordings, channels=channels, classes=classes, preferred_channels=())
        space = personal_space(dataset)
        means, *covariances = class_statistics(dataset, dataset.examples(space))
    except MudriveError as error:
        raise MudriveError(f"{person}: {error}") from None
    assert space.recentring
    return PersonSummary(
        person,
        dataset.channels,
        dataset.classes,
        ClassStatistics(means - means[dataset.classes.index(REST)], *covariances),
        np.reshape(space.references, (len(BANDS_HZ), len(channels), len(channels))),
        space.recentring,
        tuple(fingerprint(run.recording) for run in dataset.runs),
    )


def pool_people(people: Sequence[PersonSummary], *, name: str) -> Prior:
    """Everyone counts once, however much they recorded, and once more in the mirror."""
    if len(people) < FEWEST_PEOPLE:
        raise MudriveError(
            f"a prior needs at least {FEWEST_PEOPLE} people; give each person's files a folder of their own"
        )
    channels, classes = people[0].channels, people[0].classes
    means, window, trial = (np.mean(arrays, axis=0) for arrays in zip(*(p.statistics for p in people), strict=True))
    if (mirror := mirror_order(channels, len(BANDS_HZ))) and all(
        MIRRORED_CLASS.get(name) in classes for name in classes
    ):
        means = (means + means[np.ix_([classes.index(MIRRORED_CLASS[name]) for name in classes], mirror)]) / 2
        window, trial = ((matrix + matrix[np.ix_(mirror, mirror)]) / 2 for matrix in (window, trial))
    description = Description(
        channels=channels,
        classes=classes,
        bands_hz=BANDS_HZ,
        recentring=RecentringSettings(
            intent_distance=max(person.recentring.intent_distance for person in people),
            window_distance=float(np.median([person.recentring.window_distance for person in people])),
        ),
        people=tuple(person.person for person in people),
        recordings_sha256=tuple(key for person in people for key in person.recordings_sha256),
    )
    references = mean_per_band(np.array([person.references for person in people]))
    return Prior(name, description, ClassStatistics(means, window, trial), references)
