"""A model for someone who has never calibrated: other people's classes, in a space learnt from a minute of rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import msgspec
import numpy as np

from edge.decoding import REST, Bundle, EvidenceSettings, GuardSettings, log_odds
from edge.signal import SETTLE_S
from firmware_bridge.arrays import Floats
from firmware_bridge.errors import MudriveError
from host.evaluation.prior_building import FEWEST_PEOPLE, PersonSummary, pool_people
from host.evaluation.replayed import Outcome, measures, outcome_of
from host.learning import WINDOW_S, Prior, Run, Trial, fit_population_lda, space_at
from host.methods import DEFAULT_METHOD, Model
from host.recordings import Recording
from host.training import (
    Timeline,
    add_curves,
    assemble_bundle,
    at_threshold,
    command_curve,
    describe_source,
    threshold_within,
)

_GAP_S = 0.125
_SPARE_REST_S = 10  # for windows that the artifact gate takes


class Unseen(NamedTuple):
    outcomes: dict[str, Outcome]
    threshold: float
    """For a model built from everyone."""


def starter_model(prior: Prior) -> tuple[Model, EvidenceSettings]:
    """The evidence settings still need their threshold."""
    description = prior.description
    space = space_at(
        prior.references, msgspec.structs.replace(description.recentring, new_person=True), description.bands_hz
    )
    classifier = fit_population_lda(
        prior.statistics, classes=description.classes, channels=description.channels, bands_hz=description.bands_hz
    )
    at_rest = log_odds(classifier.predict_proba(np.zeros((1, classifier.n_features_in_))), description.classes)
    thresholds = {name: 1.0 for name in description.classes if name != REST}
    return Model(space, classifier), EvidenceSettings(thresholds=thresholds, rest_log_odds=tuple(at_rest[0].tolist()))


def unseen_timelines(prior: Prior, recordings: Sequence[Recording]) -> list[Timeline]:
    """Each recording, decoded after a minute of rest cut from the person's other recordings."""
    model, settings = starter_model(prior)
    classes, timelines = prior.description.classes, []
    for recording in recordings:
        run = Run(recording, prior.description.channels)
        if not (trials := tuple(Trial(run, e) for e in recording.events if e.label in classes and e.duration_s)):
            continue
        rest_uv = _minute_of_rest([Run(other, run.channels) for other in recordings if other is not recording], run)
        whole = replace(
            recording, channels=run.channels, samples_uv=np.vstack([rest_uv, run.samples_uv]), rail_uv=np.inf
        )
        t, p = model.probabilities(Run(whole, run.channels))
        t = t - len(rest_uv) / recording.rate_hz
        timelines.append(Timeline(trials, t[t > 0], p[t > 0], WINDOW_S, settings.rest_log_odds))
    return timelines


def score_unseen(
    people: Sequence[PersonSummary], timelines: Mapping[str, list[Timeline]], false_per_min: float
) -> Unseen:
    """`timelines` come from priors that left each person out. So does each person's threshold."""
    classes = people[0].classes
    _, settings = starter_model(pool_people(people, name="all"))
    curves = {person: command_curve(own, classes, settings) for person, own in timelines.items()}
    outcomes = {}
    for person, own in timelines.items():
        others = add_curves([curve for name, curve in curves.items() if name != person])
        outcomes[person] = outcome_of(own, classes, at_threshold(settings, threshold_within(others, false_per_min)))
    return Unseen(outcomes, threshold_within(add_curves(list(curves.values())), false_per_min))


def prior_without(person: str, people: Sequence[PersonSummary]) -> Prior:
    if len(people) <= FEWEST_PEOPLE:
        raise MudriveError(f"leaving one person out needs at least {FEWEST_PEOPLE + 1} people; give more recordings")
    return pool_people([other for other in people if other.person != person], name=f"everyone but {person}")


def build_starter(
    people: Sequence[PersonSummary], recordings: Mapping[str, list[Recording]], false_per_min: float
) -> Bundle:
    timelines = {person: unseen_timelines(prior_without(person, people), own) for person, own in recordings.items()}
    unseen = score_unseen(people, timelines, false_per_min)
    prior = pool_people(people, name="all")
    model, settings = starter_model(prior)
    windows = Run(recordings[people[0].person][0], prior.description.channels).windows(model.feature_set)
    return assemble_bundle(
        model,
        np.vstack([prior.statistics.means, windows.features[windows.valid]]),
        method=DEFAULT_METHOD,
        channels=prior.description.channels,
        classes=prior.description.classes,
        evidence=at_threshold(settings, unseen.threshold),
        guards=GuardSettings(bridges_gaps=True, spares_a_channel=True, blind_to_gain=True),
        trained_on=tuple(describe_source(recording) for own in recordings.values() for recording in own),
        scores={
            "held_out_by": "person",
            "false_per_min_budget": false_per_min,
            "unseen_people": measures(list(unseen.outcomes.values())),
        },
    )


def _minute_of_rest(others: Sequence[Run], run: Run) -> Floats:
    """Rest periods with gaps between them, so that no window spans a cut. The length is a whole number of seconds."""
    rate_hz = run.recording.rate_hz
    gap = np.full((round(_GAP_S * rate_hz), len(run.channels)), np.nan)
    parts, usable_s = [], 0.0
    for other in (other for other in others if other.recording.rate_hz == rate_hz):
        samples_uv = other.samples_uv
        for event in (event for event in other.recording.events if event.label == REST):
            duration_s = min(event.duration_s, SETTLE_S + _SPARE_REST_S)
            parts += [samples_uv[round(event.onset_s * rate_hz) :][: round(duration_s * rate_hz)], gap]
            usable_s += max(0.0, duration_s - WINDOW_S - _GAP_S)
            if usable_s >= SETTLE_S + _SPARE_REST_S:
                rest_uv = np.vstack(parts)
                return rest_uv[-round(int(len(rest_uv) / rate_hz) * rate_hz) :]
    raise MudriveError(
        f"scoring {run.recording.name} as an unseen person's needs {SETTLE_S + _SPARE_REST_S} s of rest in that "
        f"person's other recordings, and they hold {usable_s:.0f} s; give more runs per person"
    )
