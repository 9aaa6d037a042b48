"""What is particular to each of the published methods."""

from dataclasses import replace

import numpy as np
import pytest

from edge import load_bundle
from firmware_bridge import MudriveError
from firmware_bridge.amplifiers.mobilab import USUAL_CHANNELS
from host import train
from host.learning.selection import select_dataset
from host.methods import plv_vote
from host.methods.common import reactive_band
from host.methods.common.contract import FitOptions, find_method
from tests.support.planted_joints import joint_run
from tests.support.planted_locking import CONTRALATERAL, locking_run, locking_runs

METHODS = ("plv-vote", "plv-threshold", "wavelet-lda", "welch-lda", "ar-lda")


def fit(method, runs, *, classes=None, channels=None):
    """The model, and the examples that it learnt from."""
    module = find_method(method)
    dataset = select_dataset(runs, channels=channels, classes=classes, preferred_channels=module.CHANNELS)
    model = module.fit(dataset, FitOptions())
    return model, dataset.examples(model.feature_set)


@pytest.mark.parametrize(
    ("method", "classifier"), list(zip(METHODS, ("svm-rbf", "lda", "svm-linear", "svm-rbf", "svm-linear"), strict=True))
)
def test_a_feature_set_takes_another_classifier(tmp_path, simulated_runs, method, classifier):
    runs = (locking_runs() if method.startswith("plv") else simulated_runs)[:2]
    scores = train(runs, tmp_path / "other", method=method, classifier=classifier, prior="none")
    assert scores["all"]["balanced_accuracy"] > 0.8
    train(runs, tmp_path / "own", method=method, prior="none")
    assert load_bundle(tmp_path / "other").model != load_bundle(tmp_path / "own").model


@pytest.mark.parametrize("method", ["plv-vote", "plv-threshold"])
@pytest.mark.parametrize("classes", [("left", "right"), ("right", "rest")])
def test_the_plv_rules_work_with_two_classes(tmp_path, method, classes):
    scores = train(locking_runs(), tmp_path / "model", method=method, classes=classes, prior="none")
    assert scores["all"]["balanced_accuracy"] > 0.8


@pytest.mark.parametrize("method", ["plv-vote", "plv-threshold"])
def test_choosing_bands_and_pairs_in_noise_scores_at_chance(tmp_path, method):
    runs = locking_runs(locked={"left": (), "right": ()}, trials_per_task=12)
    # 72 trials: three standard errors are 0.18.
    assert train(runs, tmp_path / "model", method=method, prior="none")["tasks"]["balanced_accuracy"] < 0.68


@pytest.mark.parametrize(("planted_hz", "band"), [((8, 11), "mu"), ((16, 26), "beta")])
def test_the_vote_takes_the_band_with_the_effect_and_a_rest_baseline(planted_hz, band):
    model, examples = fit("plv-vote", locking_runs(band_hz=planted_hz))
    assert model.feature_set.band_hz == plv_vote.BANDS_HZ[band]
    np.testing.assert_allclose(examples.features[examples.labels == 0].mean(axis=0), 0, atol=1e-9)


@pytest.mark.parametrize(
    "locked",
    [CONTRALATERAL, {"left": CONTRALATERAL["right"], "right": CONTRALATERAL["left"]}],
    ids=["usual", "swapped"],
)
def test_five_of_nine_votes_decide_the_hand_whatever_the_training_data(locked):
    model, (features, *_) = fit("plv-vote", locking_runs(locked=locked))
    _, left, right = model.classifier.predict_proba(features).T
    np.testing.assert_array_equal(left > right, (features[:, :9] < features[:, 9:]).sum(axis=1) >= 5)


@pytest.mark.parametrize(
    ("channels", "left_links"),
    [
        (find_method("plv-threshold").CHANNELS, {f"{a}z-{b}3" for a in ("FC", "C", "CP") for b in ("FC", "C", "CP")}),
        (USUAL_CHANNELS, {f"{a}z-{b}3" for a in ("C", "P") for b in ("C", "CP", "P")}),
        (("C4", "Cz", "C3", "P3", "aux"), {"Cz-C3"}),
        (("C3", "C4", "P3", "P4"), {"C3-P3"}),
    ],
)
def test_a_montage_gives_the_mirror_pairs_that_it_has(channels, left_links):
    links = ["-".join(link) for link in plv_vote.mirror_links(channels)]
    assert set(links[: len(left_links)]) == left_links
    assert links[len(left_links) :] == [link.replace("3", "4") for link in links[: len(left_links)]]


@pytest.mark.parametrize(
    ("method", "channels", "locked", "message"),
    [
        ("plv-vote", ["C3", "C4"], CONTRALATERAL, "no mirror pair"),
        ("plv-vote", None, {"hands": (), "feet": ()}, "--classifier lda"),
        ("plv-threshold", ["C3"], CONTRALATERAL, "at least two"),
    ],
)
def test_what_a_plv_rule_cannot_do_is_refused(method, channels, locked, message):
    with pytest.raises(MudriveError, match=message):
        fit(method, [locking_run(0, locked=locked)], channels=channels)


def test_the_threshold_is_midway_on_the_planted_pairs_and_band():
    model, (features, labels, _) = fit("plv-threshold", locking_runs(band_hz=(11, 13)))
    p = model.classifier.predict_proba(features)
    for label, task in ((1, "left"), (2, "right")):
        columns = slice(5 * label - 5, 5 * label)
        for link in model.feature_set.links[columns]:
            assert set(link.channels) <= set(CONTRALATERAL[task])
            assert np.mean(reactive_band.FREQUENCIES_HZ[slice(*link.filters)]) == pytest.approx(12, abs=0.7)
        above = features[:, columns].mean(axis=1)
        assert above[labels == label].mean() == pytest.approx(-above[labels == 0].mean(), abs=0.02)
        np.testing.assert_array_equal(p[:, label] > p[:, 0], above > 0)


def test_a_band_that_other_trials_do_not_confirm_falls_back_to_the_full_band():
    rises = np.full((2, 50, 10), 0.1)
    rises[0, :13] = rises[1, 37:] = 0.3
    assert reactive_band.search(lambda part: rises[part].mean(axis=0)).chosen.bins == (0, 50)
    rises[1, :13] = 0.4
    assert reactive_band.search(lambda part: rises[part].mean(axis=0)).chosen.bins == (0, 13)


def test_wavelet_energies_are_normalised_when_outliers_would_swamp_them(simulated_runs):
    run = simulated_runs[0]
    gain = np.exp(0.8 * np.sin(np.arange(len(run.samples_uv)) / run.rate_hz))[:, None]
    assert fit("wavelet-lda", [replace(run, samples_uv=gain * run.samples_uv / 2)])[0].feature_set.log


@pytest.mark.parametrize("method", ["welch-lda", "ar-lda"])
def test_the_spectral_methods_learn_any_classes(tmp_path, method):
    scores = train([joint_run(0), joint_run(1)], tmp_path / "model", method=method, prior="none")["all"]
    assert scores["classes"] == ["elbow", "finger", "shoulder"]
    assert scores["balanced_accuracy"] > 0.9
