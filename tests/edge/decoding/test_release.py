import json
import shutil

import numpy as np
import pytest

from edge import Decoder, load_bundle
from edge.decoding.notes import Note
from edge.decoding.release import IMAGERY_S, ReleaseFilter, ReleasePattern, phase_lags, without_drift
from firmware_bridge import MudriveError
from host import train
from host.demo.simulated_person import SimulatedPerson
from tests.support.bench import open_bench
from tests.support.daemon import stepped_daemon
from tests.support.real_eeg import GRASP_CHANNELS, grasp_runs

CHANNELS = ("C3", "Cz", "C4", "Pz")


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    person, random, runs = SimulatedPerson(channels=CHANNELS, rate_hz=160, seed=2), np.random.default_rng(0), []
    for number in range(3):
        cues = [
            ((None, random.uniform(4, 12)), (task, 4.0)) for task in random.permutation(["left", "right", "rest"] * 6)
        ]
        runs.append(
            person.record(f"simulated {number}", [(label and str(label), s) for pair in cues for label, s in pair])
        )
    folder = tmp_path_factory.mktemp("release") / "model"
    assert train(runs, folder, trigger="release", false_per_min=0.5)["trigger"] == "release"
    return folder


def gestures(task, imagery_s, count=8):
    cues = [(None, 20), *[(task, imagery_s), (None, 9)] * count]
    return SimulatedPerson(channels=CHANNELS, rate_hz=160, seed=7).record("", cues)


def decoder_for(model):
    return Decoder(load_bundle(model), channels=CHANNELS, rate_hz=160)


@pytest.mark.parametrize("imagery_s", [2, 4, 6])
@pytest.mark.parametrize("task", ["left", "right"])
def test_a_gesture_of_any_length_gives_one_command(model, task, imagery_s):
    recording = gestures(task, imagery_s)
    steps = decoder_for(model).push(recording.samples_uv)
    answers = [[s.command for s in steps if s.command and e.onset_s < s.t < e.end_s + 4] for e in recording.events]
    assert all(answer in ([], [task]) for answer in answers)
    assert answers.count([task]) >= (5 if imagery_s == 2 else 7)  # it has learnt only from 4 s
    assert sum(bool(step.command) for step in steps) <= answers.count([task]) + 1
    assert not any(step.intent for step in steps)


def test_emptied_evidence_forgets_the_gesture_under_way(model):
    samples_uv, commands = gestures("left", 4, count=2).samples_uv, []
    first_s = next(step.t for step in decoder_for(model).push(samples_uv) if step.command)
    for note in (Note(), Note(empty_evidence=True)):
        decoder, cut = decoder_for(model), round(160 * (first_s - 0.0625))
        decoder.push(samples_uv[:cut])
        decoder.take_note(note)
        commands.append([step.command for step in decoder.push(samples_uv[cut : cut + 80]) if step.command])
    assert commands == [["left"], []]


def test_drift_is_followed_but_strong_gestures_barely_pull_it():
    steps = np.arange(16 * 600)
    gesturing, idle = steps % 160 < 48, np.random.default_rng(0).normal(size=len(steps))
    left = without_drift((idle + steps / 2000 + 10 * gesturing)[:, None])[:, 0]
    assert abs((left - idle)[~gesturing][-1000:].mean()) < 1  # a mean would be 3 off


def test_the_filter_is_a_convolution_of_the_drift_free_unit_windows():
    random = np.random.default_rng(0)
    features, weights = random.normal(size=(400, 6)), random.normal(size=(4, 6)) / 5
    offsets, scales = random.normal(size=5), random.uniform(0.5, 1, 5)
    pattern = ReleasePattern(band_count=2, weights=weights.tolist(), offsets=offsets.tolist(), scales=scales.tolist())
    units = np.hstack([band / np.linalg.norm(band, axis=1, keepdims=True) for band in np.hsplit(features, 2)])
    projected = np.hstack(
        [without_drift(units @ weights[:3].T), without_drift(features @ weights[3:].T, are_depths=True)]
    )
    scores = []
    for length_s, offset, scale in zip(IMAGERY_S, offsets, scales, strict=True):
        boxes = [(np.arange(oldest) >= newest) for newest, oldest in phase_lags(length_s)]
        before, during, after, depth = (
            np.convolve(phase, box)[:400] for phase, box in zip(projected.T, boxes, strict=True)
        )
        scores.append((during + depth - offset) * scale + np.minimum((before + after) * scale, 2))
    levels = ReleaseFilter({"grasp": pattern}, ["rest", "grasp"]).update_all(features)
    np.testing.assert_allclose(levels[:, 1], 1 / (1 + np.exp(3 - 2 * np.max(scores, axis=0))))


@pytest.mark.parametrize(
    "change", [lambda c: c.update(release=None), lambda c: c["release"]["left"]["weights"][1].pop()]
)
def test_damaged_patterns_are_refused(model, tmp_path, change):
    config = json.loads((shutil.copytree(model, tmp_path / "m") / "config.json").read_text())
    change(config)
    (tmp_path / "m" / "config.json").write_text(json.dumps(config))
    with pytest.raises(MudriveError, match=r"damaged.*release"):
        load_bundle(tmp_path / "m")


def test_the_proportional_mode_refuses_it(model, tmp_path):
    tables = '[control]\nmode = "proportional"\nspeeds = { left = { shoulder = 1 } }'
    with pytest.raises(MudriveError, match="--trigger hold"), open_bench(tmp_path, model=model, tables=tables):
        pass


def test_a_real_persons_gestures_drive_the_daemon(real_data, tmp_path, mock_pins):
    *training, test = grasp_runs(real_data / "grasp" / "P01")
    assert train(training, tmp_path / "model", channels=GRASP_CHANNELS, false_per_min=1)["trigger"] == "release"
    pulses_s, was_high = [], False
    actuator = 'kind = "gpio"\npins = { grasp = 17 }'
    with stepped_daemon(tmp_path, model="model", recording=test, actuator=actuator, channels=GRASP_CHANNELS) as rig:
        rig.step()
        rig.ask("arm")
        while rig.clock() < 240:
            rig.step()
            pulses_s += [rig.clock()] * (mock_pins.pin(17).state > was_high)
            was_high = mock_pins.pin(17).state
    cues_s = np.array([event.onset_s for event in test.events if event.label == "grasp" and event.onset_s < 233])
    answers = abs(np.subtract.outer(pulses_s, cues_s) - 4) < 3.25
    assert answers.any(axis=0).mean() >= 0.5
    assert (~answers.any(axis=1)).sum() <= 6
