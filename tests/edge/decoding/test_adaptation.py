"""Simulated people on new days, new amplifiers and long shifts."""

import numpy as np
import pytest

from edge import Decoder, load_bundle
from edge.signal.recentring import LEARNING, UNLIKE
from host.demo.simulated_person import SimulatedPerson


class Wearer:
    def __init__(self, model, gain=1.0):
        self.person, self.gain = SimulatedPerson(seed=5), gain
        self.decoder = Decoder(load_bundle(model), channels=self.person.channels, rate_hz=256)

    def steps(self, intent, seconds):
        self.person.imagining = intent
        return self.decoder.push(self.person(256 * seconds) * self.gain)

    def commands(self, intent, seconds):
        return [step.command for step in self.steps(intent, seconds) if step.command]

    def assert_in_control(self):
        for intent in ("left", "right"):
            self.steps("rest", 4)
            assert set(self.commands(intent, 5)) == {intent}


@pytest.mark.parametrize("gain", [0.2, 0.5, 3.0, np.array([0.6, 1, 1.4, 0.5, 1, 1.5, 0.8, 1])], ids=str)
def test_another_gain_gives_no_command_at_rest_and_then_works(simulated_model, gain):
    wearer = Wearer(simulated_model, gain)
    assert wearer.commands("rest", 40) == []
    wearer.assert_in_control()


def test_gain_that_drops_in_use_is_not_taken_for_an_intent(simulated_model):
    wearer = Wearer(simulated_model)
    wearer.steps("rest", 70)
    wearer.gain = 0.4
    assert wearer.commands("rest", 40) == []
    wearer.assert_in_control()


def test_one_fading_electrode_is_not_taken_for_an_intent_and_a_little_fading_keeps_control(simulated_model):
    wearer = Wearer(simulated_model)

    def fade_c3(start, end):
        commands = []
        for gain in np.linspace(start, end, 30):
            wearer.gain = np.array([1, 1, 1, gain, 1, 1, 1, 1])
            commands += wearer.commands("rest", 20)
        assert len(commands) <= 1  # as in any ten idle minutes
        assert "right" not in commands  # which is what less power at C3 looks like

    fade_c3(1, 0.85)
    wearer.assert_in_control()
    wearer.steps("rest", 4)
    fade_c3(0.85, 0.7)


def test_ten_idle_minutes_erode_nothing(simulated_model):
    wearer = Wearer(simulated_model)
    assert len(wearer.commands("rest", 600)) <= 1
    wearer.assert_in_control()


def test_five_minutes_of_one_intent_erode_nothing(simulated_model):
    wearer = Wearer(simulated_model)
    wearer.steps("rest", 30)
    first, *_, last = (wearer.commands("left", 60) for _ in range(5))
    assert set(first + last) == {"left"}
    assert len(last) >= len(first) - 1
    wearer.steps("rest", 2)
    assert wearer.commands("rest", 30) == []
    wearer.assert_in_control()


def test_adaptation_is_bounded(simulated_model):
    steps = Wearer(simulated_model, gain=0.005).steps("left", 80)
    assert all(step.p is None for step in steps)
    assert steps[-1].reason == UNLIKE


def test_nothing_is_learnt_during_an_artifact(simulated_model):
    calm, clenching = Wearer(simulated_model), Wearer(simulated_model)
    for wearer in (calm, clenching):
        wearer.steps("rest", 20)
    calm.steps("rest", 10)
    clenching.decoder.push(clenching.person(2560) + np.random.default_rng(0).normal(scale=150, size=(2560, 8)))
    calm_p, clenched_p = (
        np.array([step.p["rest"] for step in wearer.steps("left", 10)[-80:-40] if step.p])
        for wearer in (calm, clenching)
    )
    assert len(clenched_p) > 20
    assert clenched_p.mean() == pytest.approx(calm_p.mean(), abs=0.05)


def test_the_starter_learns_for_a_minute_before_it_decodes():
    wearer = Wearer("starter")
    assert {step.reason for step in wearer.steps("rest", 60)[16:]} >= {LEARNING}
    assert all(step.p is None for step in Wearer("starter").steps("left", 60))
    wearer.steps("rest", 10)
    assert max(set(commands := wearer.commands("left", 20)), key=commands.count) == "left"
