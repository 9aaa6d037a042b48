import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from firmware_bridge.amplifiers import mobilab
from host.recordings.recording import Event
from tests.support.commands import assert_refused, mudrive
from tests.support.files import write_edf


@pytest.fixture(scope="module")
def files(simulated_runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("edf")
    return [write_edf(folder / f"run{number}.edf", run) for number, run in enumerate(simulated_runs)]


def test_train_then_replay(files, tmp_path):
    trained = mudrive("train", *files[:2], "--out", tmp_path / "m", "--prior", "none", "--channels", "c3,Cz,C4.")
    assert "held out by run" in trained.stdout
    assert "chance 33.3 %" in trained.stdout
    assert "Fit for two commands" in (tmp_path / "m" / "report.html").read_text()

    steps = [json.loads(line) for line in mudrive("replay", tmp_path / "m", files[2], "--json").stdout.splitlines()]
    assert steps[0].items() >= {"t": 0.0625, "p": None, "command": None}.items()
    assert list(next(step["p"] for step in steps if step["p"])) == ["rest", "left", "right"]
    assert {step["command"] for step in steps} == {None, "left", "right"}
    assert "during left" in mudrive("replay", tmp_path / "m", files[2]).stdout


@pytest.mark.parametrize(
    ("options", "mention"),
    [
        (["--channels", "C3,C9"], "no channel C9"),
        (["--channels", "C3,c3"], "twice"),
        (["--classes", "left,feet"], "class feet"),
        (["--method", "magic"], "tangent-lda"),
        (["--false-per-min", "-1"], "--false-per-min"),
        (["--events", "left"], "not a pair"),
        (["--bogus"], "--bogus"),
        (["absent.edf"], "absent.edf"),
    ],
)
def test_training_mistake_gets_one_line(files, tmp_path, options, mention):
    assert_refused(mudrive("train", files[0], "--out", tmp_path / "m", *options), mention)
    assert not list(tmp_path.iterdir())


def test_codes_of_a_renamed_physionet_run_are_not_guessed(simulated_runs, tmp_path):
    codes, run = {"rest": "T0", "left": "T1", "right": "T2"}, simulated_runs[0]
    path = write_edf(tmp_path / "a.edf", replace(run, events=[Event(*e[:2], codes[e.label]) for e in run.events]))
    assert_refused(mudrive("train", path, "--out", tmp_path / "m"), "T0, T1, T2", "--events")
    assert (
        "rest / left / feet"
        in mudrive("train", path, "--out", tmp_path / "m", "--events", "T0=rest,T1=left,T2=feet").stdout
    )


def test_replay_without_a_bundle_gets_one_line(files, tmp_path):
    assert_refused(mudrive("replay", tmp_path / "absent", files[0]), "no model bundle")
    assert_refused(mudrive("replay", tmp_path, files[0]), "damaged")


def test_emulate_serves_a_recording_to_the_real_driver(files, simulated_runs):
    words = [sys.executable, "-m", "host", "emulate", "mobilab", "--recording", files[0], "--channels", "C4,C3"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as emulator:
        try:
            amplifier = mobilab.Settings(
                port=emulator.stdout.readline().strip(), channels=("C4", "C3"), quiet_s=0.05
            ).build()
            amplifier.connect()
            received = amplifier.read(10)
            while len(received) < 128:
                received = np.vstack([received, amplifier.read(10)])
            amplifier.close()
        finally:
            emulator.terminate()
    # Differences, because the emulated amplifier has a high-pass.
    expected = np.diff(simulated_runs[0].samples_uv[:128, [5, 3]], axis=0)
    np.testing.assert_allclose(np.diff(received[:128], axis=0), expected, atol=1.0)
