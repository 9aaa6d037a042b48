import numpy as np

from edge._evidence import NO_COMMAND, Evidence, EvidenceSettings

REST, LEFT, NONE = [1.0, 0, 0], [0, 1.0, 0], [np.nan] * 3


def command_steps(rows):
    settings = EvidenceSettings(thresholds={"left": 0.6, "right": 0.6}, time_constant_s=0.5, refractory_s=1.0)
    commands = Evidence(settings, ("rest", "left", "right")).update_all(np.array(rows))
    return np.flatnonzero(commands != NO_COMMAND).tolist()


def test_rest_and_a_brief_flicker_give_no_command():
    assert command_steps([REST] * 50 + [LEFT] * 3 + [REST] * 50) == []


def test_a_held_intent_builds_up_then_waits_out_the_refractory_period():
    # 1 - (7/8)**n first passes 0.6 at n = 7.
    assert command_steps([LEFT] * 40) == [6, 6 + 16 + 7]


def test_a_step_without_probabilities_empties_the_evidence():
    assert command_steps(([LEFT] * 6 + [NONE]) * 5) == []
