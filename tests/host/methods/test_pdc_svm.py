import json
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from sklearn.linear_model import Ridge

from benchmarks.peers.pdc_svm import Peer
from firmware_bridge.errors import MudriveError
from host.learning.floating_search import leave_one_out_error, select_features
from host.learning.selection import select_dataset
from host.methods import pdc_svm
from host.methods.common.contract import FitOptions
from host.papers.liang import cross_validate
from host.recordings.graz import CHANNELS_2A
from host.recordings.recording import Event
from tests.support.commands import assert_refused, mudrive
from tests.support.files import write_edf
from tests.support.planted_var import DRIVERS, planted_run


def _dataset(recording, channels=None):
    return select_dataset([recording], channels=channels, classes=None, preferred_channels=pdc_svm.CHANNELS)


@pytest.fixture(scope="module")
def fitted():
    """On four channels, without most of the paper's sites."""
    dataset = _dataset(planted_run(0))
    return dataset, pdc_svm.fit(dataset, FitOptions())


def test_each_classes_driver_has_the_highest_rate(fitted):
    dataset, model = fitted
    examples = dataset.examples(model.feature_set)
    for label, name in enumerate(dataset.classes):
        first_mode = examples.features[examples.labels == label, :4].mean(axis=0)
        assert dataset.channels[first_mode.argmax()] == DRIVERS[name]


def test_the_feature_set_is_the_same_in_every_fold(fitted):
    dataset, model = fitted
    train, _ = next(dataset.folds())
    assert pdc_svm.fit(train, FitOptions(classifier="lda")).feature_set == model.feature_set


def test_the_scipy_version_gives_the_same_features_and_probabilities(fitted):
    dataset, model = fitted
    run, peer = dataset.runs[0], Peer(model, dataset.channels)
    steps = [peer.step(hop) for hop in run.samples_uv.reshape(-1, model.feature_set.hop_samples, 4)[:64]]
    assert steps[:31] == [None] * 31
    np.testing.assert_allclose(steps[31:], model.probabilities(run)[1][31:64], atol=1e-6)
    np.testing.assert_allclose(peer.features(), run.windows(model.feature_set).features[63], atol=1e-6)


def test_one_channel_is_refused():
    with pytest.raises(MudriveError, match="2 to 64 channels, not 1"):
        pdc_svm.fit(_dataset(planted_run(0), ["C3"]), FitOptions())


def test_the_closed_form_error_equals_refitting_without_each_row():
    features, labels = np.random.default_rng(0).normal(size=(12, 4)), np.repeat([0, 1, 2], (6, 3, 3))
    inputs, targets, weights = features[:, [1, 3]], np.eye(3)[labels], 4 / np.bincount(labels)[labels]
    inputs = inputs / inputs.std(axis=0)
    misses = [
        Ridge().fit(inputs[others], targets[others], weights[others]).predict(inputs[~others]) - targets[~others]
        for others in ~np.eye(12, dtype=bool)
    ]
    expected = np.average((np.vstack(misses) ** 2).sum(axis=1), weights=weights)
    assert leave_one_out_error(features, labels)([(1, 3)])[0] == pytest.approx(expected)


def test_the_search_drops_the_best_single_feature_for_a_better_pair():
    errors = dict.fromkeys((subset for size in (1, 2, 3) for subset in combinations(range(4), size)), 9.0)
    errors |= {(0,): 5.0, (0, 1): 4.0, (0, 1, 2): 3.0, (1, 2): 1.0}
    found = select_features(lambda subsets: np.array([errors[subset] for subset in subsets]), range(4), most=3)
    assert found == (1.0, (1, 2))


def test_on_noise_only_selection_outside_the_folds_beats_chance():
    labels, noises = np.repeat([0, 1], 20), np.random.default_rng(0).normal(size=(8, 40, 27))
    inside, outside = (
        np.mean([cross_validate(noise, labels, select_inside=inside, repeats=1) for noise in noises])
        for inside in (True, False)
    )
    assert 40 < inside < 60
    assert outside > 65


def _reproduce(folder):
    return mudrive("reproduce", "liang", folder, "--out", folder / "out", "--json")


def test_reproduce_finds_links_planted_in_a_file_laid_out_like_2a(tmp_path):
    drivers = {"769": DRIVERS["left"], "770": DRIVERS["right"]}
    recording = planted_run(0, CHANNELS_2A, drivers, trials_per_class=10, rate_hz=250)
    write_edf(tmp_path / "A03T.edf", replace(recording, events=(Event(0.0, 0.0, "768"), *recording.events)))
    result = _reproduce(tmp_path)
    assert result.returncode == 0, result.stderr
    found = json.loads(result.stdout)
    assert (found["data"], found["channels"]) == ("BCI Competition IV 2a, 1 subject", list(pdc_svm.CHANNELS))
    assert found["accuracy_percent"]["inside"]["IMF1"] > 90
    assert found["accuracy_percent"]["outside_shuffled"]["IMF1"] < 90
    for hand in ("left", "right"):
        rates, links = found["out_in_rate"]["IMF1"][hand], found["strongest_links"]["IMF1"][hand]
        assert max(rates, key=rates.get) == DRIVERS[hand]
        assert len(links) == 10
        assert {link["from"] for link in links[:8]} == {DRIVERS[hand]}
    assert "Paper's A03,75.71,65.00,67.14,68.57" in (tmp_path / "out" / "table_2_inside.csv").read_text()
    assert (tmp_path / "out" / "figure_3.png").read_bytes().startswith(b"\x89PNG")


def test_reproduce_takes_other_channels_and_says_that_the_data_is_not_the_papers(tmp_path):
    write_edf(
        tmp_path / "mine.edf", planted_run(0, ("one", "two"), {"left": "one", "right": "two"}, trials_per_class=10)
    )
    found = json.loads(_reproduce(tmp_path).stdout)
    assert "not the paper's" in found["data"]
    assert found["strongest_links"]["IMF1"]["right"][0]["from"] == "two"
    assert "Paper" not in (tmp_path / "out" / "table_1.csv").read_text()


def test_reproduce_refuses_too_few_trials(tmp_path):
    write_edf(tmp_path / "short.edf", planted_run(0))
    assert_refused(_reproduce(tmp_path), "3 whole left", "needs 10")
