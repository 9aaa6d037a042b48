"""A command must not leave from a window that a fault has only just reached."""

import numpy as np
import pytest

from edge import Decoder, load_bundle
from edge.decoding.guards.second_look import looks_spoilt
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from host.demo.simulated_person import SimulatedPerson
from tests.support.bench import copy_as_eager

HOP = 16


@pytest.fixture(scope="module")
def eager(simulated_model, tmp_path_factory):
    return load_bundle(copy_as_eager(simulated_model, tmp_path_factory.mktemp("look") / "eager"))


@pytest.fixture(scope="module")
def eeg():
    return SimulatedPerson(seed=5)(256 * 12)


def decode(bundle, samples_uv):
    return Decoder(bundle, channels=USUAL_CHANNELS, rate_hz=256).push(samples_uv)


def command_ends(bundle, samples_uv):
    return [round(256 * step.t) for step in decode(bundle, samples_uv) if step.command]


def flat(samples_uv):
    samples_uv[:, 3] = samples_uv[0, 3]


def mains(samples_uv):
    samples_uv[:, 3] += 400 * np.sin(0.3 + 2 * np.pi * 50 * np.arange(len(samples_uv)) / 256)


def rotated(samples_uv):
    samples_uv[:] = np.roll(samples_uv, 3, axis=1)


@pytest.mark.parametrize(("spoil", "spoilt_samples"), [(flat, 2), (flat, 8), (mains, 2), (mains, 8), (rotated, 8)])
def test_a_fault_in_the_last_samples_holds_the_command_back(eager, eeg, spoil, spoilt_samples):
    for end in command_ends(eager, eeg)[-10:]:
        samples_uv = eeg[:end].copy()
        spoil(samples_uv[-spoilt_samples:])
        assert decode(eager, samples_uv)[-1].command is None


def test_a_held_command_is_dropped_when_the_fault_is_proved(eager, eeg):
    end = command_ends(eager, eeg)[20]
    samples_uv = eeg.copy()
    flat(samples_uv[end - 4 : end + 2 * HOP])
    assert not [later for later in command_ends(eager, samples_uv) if end <= later < end + 2 * HOP + 256]


def test_a_false_suspicion_only_delays_the_command(simulated_model):
    bundle, person = load_bundle(simulated_model), SimulatedPerson(seed=5)
    rest_uv = person(256 * 4)
    person.imagining = "left"
    samples_uv = np.vstack([rest_uv, person(256 * 5)])
    end = command_ends(bundle, samples_uv)[0]
    samples_uv[end - 1, 3] = samples_uv[end - 2, 3]
    assert end < command_ends(bundle, samples_uv)[0] <= end + 3 * HOP


def test_the_repeats_of_a_coarse_converter_are_no_fault():
    counts = np.random.default_rng(0).normal(scale=2, size=(40, 512, 3)).round()
    assert sum(looks_spoilt(recent, 256) for recent in counts) <= 6
    counts[:, -6:, 1] = 1
    assert all(looks_spoilt(recent, 256) for recent in counts)


def test_at_256_hz_a_steps_last_sample_counts_only_from_the_next_step(eager, eeg):
    """The fault campaign relies on this to say where a window ends."""
    samples_uv = eeg[: command_ends(eager, eeg)[5]]

    def newest_p(changed_row):
        changed = samples_uv.copy()
        changed[changed_row, 3] += 5
        return decode(eager, changed)[-1].p

    assert newest_p(-1) == decode(eager, samples_uv)[-1].p != newest_p(-3)
