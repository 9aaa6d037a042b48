import numpy as np
import pytest

from edge.decoding.evidence import NO_COMMAND, Evidence, EvidenceSettings, log_odds

CLASSES = ("rest", "left", "right")
REST, LEFT, EITHER, NONE = [0.7, 0.15, 0.15], [0.05, 0.9, 0.05], [0.02, 0.49, 0.49], [np.nan] * 3
SETTINGS = EvidenceSettings(
    thresholds={"left": 0.8, "right": 0.8}, rest_log_odds=tuple(log_odds(np.array([REST]), CLASSES)[0])
)


def command_steps(rows, settings=SETTINGS):
    return np.flatnonzero(Evidence(settings, CLASSES).update_all(np.array(rows)) != NO_COMMAND).tolist()


def test_beliefs_are_the_forward_algorithms():
    p = np.random.default_rng(0).dirichlet([1, 1, 1], size=100)
    start, end = 0.016 / 16, 0.4 / 16
    transitions = np.array([[1 - 2 * start, start, start], [end, 1 - end, 0], [end, 0, 1 - end]])
    evidence, belief = Evidence(EvidenceSettings(thresholds={"left": 1.0}), CLASSES), np.array([1.0, 0, 0])
    for row in p:
        evidence.update(row)
        belief = belief @ transitions * (row + 0.0025) ** 0.15
        belief /= belief.sum()
        np.testing.assert_allclose(evidence.levels[1:], belief[1:])


def test_rest_and_a_brief_certainty_give_no_command():
    assert command_steps([REST] * 50 + [[0, 1, 0]] * 6 + [REST] * 50) == []


def test_an_intent_of_unclear_side_gives_no_command():
    assert command_steps([EITHER] * 500) == []


def test_a_held_intent_repeats_after_the_refractory_period_and_never_wears_off():
    steps = command_steps([LEFT] * 16 * 600)
    gaps = np.diff(steps)
    assert gaps[0] == pytest.approx(16 + steps[0] + 1, abs=1)  # one second, then what a first command takes
    assert set(gaps) == {gaps[0]}
    assert steps[-1] > 16 * 590


def test_a_long_idle_time_changes_nothing():
    assert (
        command_steps([REST] * 16 * 3600 + [LEFT] * 40)[0] - 16 * 3600
        == command_steps([REST] * 80 + [LEFT] * 40)[0] - 80
    )


def test_a_blink_pauses_the_evidence_and_a_longer_gap_empties_it():
    first = command_steps([LEFT] * 60)[0]
    assert command_steps([LEFT] * 10 + [NONE] * 5 + [LEFT] * 50)[0] == first + 5
    assert command_steps([LEFT] * 10 + [NONE] * 16 + [LEFT] * 50)[0] == pytest.approx(first + 26, abs=1)


def drifting_towards_left(log_odds_change):
    shift = np.concatenate([np.linspace(0, log_odds_change, 16 * 600), np.full(16 * 60, log_odds_change)])
    rows = np.array(REST) * np.exp(np.outer(shift, [0, 1, 0]))
    return rows / rows.sum(axis=1, keepdims=True)


def test_slow_drift_is_tracked_but_only_so_far():
    assert command_steps(drifting_towards_left(2.5), EvidenceSettings(thresholds=SETTINGS.thresholds))
    assert not command_steps(drifting_towards_left(2.5))
    assert command_steps(drifting_towards_left(5.0))
