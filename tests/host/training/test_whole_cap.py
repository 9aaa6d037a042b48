import pytest

from edge import Decoder, load_bundle
from firmware_bridge.errors import MudriveError
from host import train
from host.demo.simulated_person import SimulatedPerson
from host.evaluation.prior_building import summarise_people
from host.learning.prior import shipped_prior_for
from host.training.pipeline import TrainOptions, train_in_memory
from tests.host.learning.test_montage import CAP
from tests.support.commands import mudrive
from tests.support.files import write_edf


@pytest.fixture(scope="module")
def runs():
    person = SimulatedPerson(channels=CAP, rate_hz=160, seed=1)
    return [person.calibrate(f"simulated run {number}", trials_per_task=4) for number in (1, 2, 3)]


def test_a_named_cap_gives_a_small_bundle_that_runs_on_that_cap(runs, tmp_path, caplog):
    scores = train(runs[:2], tmp_path / "model", channels=CAP)
    bundle = load_bundle(tmp_path / "model")
    assert (len(bundle.config.channels), scores["channels_picked_from"]) == (8, 28)
    assert "28 channels are too many" in caplog.text
    steps = Decoder(bundle, channels=CAP, rate_hz=160).push(runs[2].samples_uv)
    answers = [
        next((step.command for step in steps if step.command and task.onset_s < step.t < task.end_s + 3), None)
        for task in runs[2].tasks
    ]
    assert sum(answer == task.label for answer, task in zip(answers, runs[2].tasks, strict=True)) >= 6


def test_the_command_takes_best(runs, tmp_path):
    files = [write_edf(tmp_path / f"run{number}.edf", run) for number, run in enumerate(runs)]
    said = mudrive("train", *files, "--channels", "best:4", "--out", tmp_path / "model").stdout
    assert "the best of 28 channels" in said
    assert len(load_bundle(tmp_path / "model").config.channels) == 4


def test_best_picks_among_the_channels_named_beside_it(runs):
    options = TrainOptions(channels=["best:2", "P5", "P6", "FC3", "FC4"], method="welch-lda")
    assert train_in_memory(runs[:2], options).bundle.config.channels == ("FC3", "FC4")


def test_best_goes_with_no_prior(runs, simulated_runs):
    with pytest.raises(MudriveError, match="leave out --prior"):
        train_in_memory(runs, TrainOptions(channels=["best:8"], prior=shipped_prior_for(simulated_runs[0].channels)))
    with pytest.raises(MudriveError, match="name them"):
        summarise_people({"one": runs}, ["best:8"], None)
