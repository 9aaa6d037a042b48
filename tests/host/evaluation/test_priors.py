import json
import shutil

import numpy as np
import pytest

from edge import load_bundle
from edge.decoding.shipped import shipped_models
from firmware_bridge import MudriveError
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from host import read_recording, train
from host.demo.simulated_person import SimulatedPerson
from host.learning.prior import load_prior, shipped_prior_for
from host.learning.symmetry import hemispheres, mirror_order
from tests.support.commands import assert_refused, mudrive
from tests.support.files import physionet_run, write_edf

CHANNELS = ("C3", "Cz", "C4")


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    root, files = tmp_path_factory.mktemp("people"), []
    for seed in range(3):
        (root / f"p{seed}").mkdir()
        person = SimulatedPerson(channels=CHANNELS, rate_hz=160, seed=seed)
        files += [
            write_edf(root / f"p{seed}" / f"run{n}.edf", person.calibrate("", trials_per_task=12)) for n in (1, 2)
        ]
    return files


@pytest.fixture(scope="module")
def prior(files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("priors") / "two"
    assert mudrive("prior", *files, "--out", folder, "--without", "p2").returncode == 0
    return folder


def test_scores_of_someone_the_prior_has_seen_are_marked(files, prior, tmp_path):
    assert load_prior(prior).description.people == ("p0", "p1")
    assert (
        "The prior has seen this person" in mudrive("train", files[0], "--prior", prior, "--out", tmp_path / "m").stdout
    )
    unseen = mudrive("train", files[4], "--prior", prior, "--out", tmp_path / "m").stdout
    assert "with the prior two" in unseen
    assert "has seen" not in unseen


def test_channel_order_does_not_matter(files, prior, tmp_path):
    runs = [read_recording(files[4])]
    train(runs, tmp_path / "a", prior=prior, channels=CHANNELS)
    train(runs, tmp_path / "b", prior=prior, channels=["C4", "C3", "Cz"])
    a, b = (load_bundle(tmp_path / name).config.evidence.rest_log_odds for name in "ab")
    assert a == pytest.approx(b, abs=1e-3)


def test_the_starter_is_scored_on_unseen_people(files, tmp_path):
    result = mudrive("prior", *files, "--out", tmp_path / "prior", "--starter", tmp_path / "starter")
    assert "unseen people" in result.stdout, result.stderr
    scores = load_bundle(tmp_path / "starter").config.scores["unseen_people"]
    assert scores["trials"] == 3 * 2 * 24
    assert scores["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("options", "mention"),
    [(["--channels", "C3,C4"], "is for the channels C3,Cz,C4"), (["--method", "welch-lda"], "only tangent-lda")],
)
def test_a_prior_that_does_not_fit_is_refused(files, prior, tmp_path, options, mention):
    assert_refused(mudrive("train", files[4], "--prior", prior, "--out", tmp_path / "m", *options), mention)


def test_a_damaged_newer_or_missing_prior_is_refused(prior, tmp_path):
    folder = shutil.copytree(prior, tmp_path / "prior")
    (folder / "statistics.npz").write_bytes(b"torn")
    with pytest.raises(MudriveError, match=r"damaged .*checksum"):
        load_prior(folder)
    (folder / "prior.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(MudriveError, match="format version 2"):
        load_prior(folder)
    with pytest.raises(MudriveError, match="no prior at"):
        load_prior(tmp_path / "absent")


def test_priors_ship_for_both_montages_and_every_model_has_a_card():
    assert shipped_prior_for(USUAL_CHANNELS[::-1]).name == "prior-mobilab"
    assert shipped_prior_for(CHANNELS).name == "prior-c3-cz-c4"
    assert shipped_prior_for(["C3", "C4"]) is None
    cards = [(folder / "README.md").read_text() for folder in shipped_models().iterdir()]
    assert len(cards) == 4
    assert all("```sh" in card and "10.13026/C28G6P" in card for card in cards)


def test_the_shipped_prior_knows_its_own_subjects(real_data, tmp_path):
    scores = train([read_recording(physionet_run(real_data, 7, run)) for run in (4, 8)], tmp_path / "m")
    assert scores["prior"] == {"name": "prior-mobilab", "has_seen_this_person": True}


def test_the_mirror_swaps_the_hemispheres():
    mirror = mirror_order(USUAL_CHANNELS, 4)
    np.testing.assert_array_equal(hemispheres(USUAL_CHANNELS, 4)[mirror], -hemispheres(USUAL_CHANNELS, 4))
    assert mirror_order(["C3", "Cz"], 4) is None
