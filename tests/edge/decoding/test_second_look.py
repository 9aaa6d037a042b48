"""A command must not leave from a window that a fault has only just reached."""

import itertools

import numpy as np
import pytest

from edge import Decoder, load_bundle
from edge.decoding.guards import second_look
from edge.decoding.guards.second_look import looks_spoilt
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from host.demo.simulated_person import SimulatedPerson
from tests.support import electrodes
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


@pytest.mark.parametrize("excluded", [-1, 2])
@pytest.mark.parametrize("change", [np.eye(5), np.eye(5)[[1, 0, 2, 3, 4]], np.diag([1, 1, 1, 0.5, 1])])
def test_the_likeliest_change_is_that_of_a_plain_search(change, excluded):
    random = np.random.default_rng(0)
    mixing = random.normal(size=(2, 5, 5))
    usual, samples = mixing @ mixing.mT, change @ mixing @ random.normal(size=(2, 5, 30))
    now, kept = samples @ samples.mT / 30, [channel for channel in range(5) if channel != excluded]
    size, precision = len(kept), np.linalg.inv(usual[:, kept][:, :, kept])

    def won(undo):
        before, after = ((precision * (m @ now[:, kept][:, :, kept] @ m.T)).sum((1, 2)) for m in (np.eye(size), undo))
        return np.linalg.slogdet(undo)[1] - size / 2 * np.log(after / before)

    orders = [order for order in itertools.permutations(range(size)) if (np.arange(size) != order).sum() == 2]
    swap, fade, gains = max(won(np.eye(size)[list(order)]).mean() for order in orders), 0, np.geomspace(0.2, 5, 999)
    for channel in np.eye(size):
        tried = np.array([won(np.diag(gain**channel)) for gain in gains])
        fade = max(fade, np.mean(tried.max(0) * np.sign(gains[tried.argmax(0)] - 1)))
    expected = max(swap / second_look._SWAP_LIMIT, fade / second_look._FADE_LIMIT)
    assert second_look.likeliest_change(now, np.linalg.inv(usual), excluded) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("spoil", [electrodes.swapped("C3", "CP3"), electrodes.bridged(1, "C3", "P3")])
def test_no_command_rests_on_a_fault_too_brief_to_be_named(eager, spoil):
    for start_s in (20, 25, 30, 35):
        samples_uv = SimulatedPerson(seed=5)(256 * (start_s + 6))
        samples_uv[256 * start_s : 256 * (start_s + 1)] = spoil(samples_uv[256 * start_s : 256 * (start_s + 1)])
        given_s = np.array(command_ends(eager, samples_uv)) / 256 - start_s
        assert 2 < given_s[given_s > 0.3][0] < 6
