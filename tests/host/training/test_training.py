import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from edge import load_bundle
from edge.decoding.classifier import Classifier
from firmware_bridge import MudriveError
from host import train
from host.learning.selection import select_dataset
from host.recordings.recording import Event, Recording
from host.training import export


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def drifting_noise(seed):
    """Each channel's gain wanders, so windows of one trial look alike, but the labels mean nothing."""
    random, trial_count, trial_samples = np.random.default_rng(seed), 90, 3 * 160
    shape = (trial_count * trial_samples, 4)
    wander = signal.lfilter([0.02], [1, -0.9995], random.normal(size=shape), axis=0)
    labels = random.permutation(["rest", "left", "right"] * (trial_count // 3))
    return Recording(
        name=f"noise {seed}",
        channels=("C3", "Cz", "C4", "Pz"),
        rate_hz=160.0,
        samples_uv=3 * np.exp(wander / 2) * random.normal(size=shape),
        events=tuple(Event(3.0 * i, 3.0, str(label)) for i, label in enumerate(labels)),
    )


@pytest.mark.parametrize(("groups", "held_out_by"), [([[0], [1], [2]], "trial"), ([[3, 4, 5]], "run")])
def test_drifting_noise_with_random_labels_scores_at_chance(tmp_path, groups, held_out_by):
    scores = [train([drifting_noise(seed) for seed in seeds], tmp_path / "m", prior="none") for seeds in groups]
    assert {score["held_out_by"] for score in scores} == {held_out_by}
    # 270 trials: three standard errors are 0.086.
    assert np.mean([score["all"]["balanced_accuracy"] for score in scores]) == pytest.approx(1 / 3, abs=0.086)


def test_held_out_trials_leave_no_trace_in_the_examples(simulated_runs, simulated_model):
    feature_set = load_bundle(simulated_model).feature_set
    dataset = select_dataset(simulated_runs[:1], channels=None, classes=None, preferred_channels=())
    windows = dataset.runs[0].windows(feature_set)
    for training, test in dataset.folds():
        used_t = windows.t[np.isin(windows.features[:, 0], training.examples(feature_set).features[:, 0])]
        assert len(used_t)
        for _, event in test:
            assert not any((used_t > event.onset_s) & (used_t - feature_set.window_s < event.end_s))


def test_a_planted_effect_is_found(simulated_model):
    assert load_bundle(simulated_model).config.scores["all"]["balanced_accuracy"] > 0.9


@pytest.mark.parametrize("class_count", [2, 3])
@pytest.mark.parametrize("options", [{}, {"solver": "lsqr", "shrinkage": 0.3}])
def test_onnx_gives_the_probabilities_of_scikit_learn(class_count, options):
    random = np.random.default_rng(0)
    labels = random.integers(class_count, size=200)
    features = random.normal(size=(200, 5)) + 0.4 * labels[:, None]
    lda = LinearDiscriminantAnalysis(**options).fit(features, labels)
    live = Classifier(export.export_onnx(lda, features), feature_count=5, class_count=class_count)
    np.testing.assert_allclose(
        [live.probabilities(row).copy() for row in features], lda.predict_proba(features), atol=1e-5
    )


@pytest.fixture
def existing(tmp_path, simulated_model):
    folder = shutil.copytree(simulated_model, tmp_path / "model")
    (folder / "notes.txt").write_text("mine")
    return folder


def test_a_wrong_export_fails_and_leaves_the_bundle(existing, simulated_runs, monkeypatch):
    convertible = export._convertible

    def doubled(estimator):
        twin = convertible(estimator)
        twin.coef_ = 2 * twin.coef_
        return twin

    monkeypatch.setattr(export, "_convertible", doubled)
    before = contents(existing.parent)
    with pytest.raises(MudriveError, match="differ from scikit-learn's"):
        train(simulated_runs[2:], existing, prior="none")
    assert contents(existing.parent) == before


def test_a_failed_swap_leaves_the_bundle(existing, simulated_runs, monkeypatch):
    rename = Path.rename

    def fail_for_new(path, target):
        if path.name == "new":
            raise OSError("disk trouble")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", fail_for_new)
    before = contents(existing.parent)
    with pytest.raises(OSError, match="disk trouble"):
        train(simulated_runs[2:], existing, prior="none")
    assert contents(existing.parent) == before


def test_retraining_keeps_the_users_files(existing, simulated_runs):
    (existing / "report.html").write_text("about the old model")
    train(simulated_runs[2:], existing, prior="none")
    assert not (existing / "report.html").exists()
    assert [source.name for source in load_bundle(existing).config.trained_on] == ["simulated run 3"]
    assert (existing / "notes.txt").read_text() == "mine"


def test_a_folder_of_other_things_is_not_overwritten(tmp_path, simulated_runs):
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(MudriveError, match="not a model bundle"):
        train(simulated_runs, tmp_path)


@pytest.mark.parametrize(
    "spoil", [lambda x: x - x.mean(axis=1, keepdims=True), lambda x: x[:, [0, 0, 2, 3, 4, 5, 6, 7]]]
)
def test_average_reference_and_a_duplicated_channel_still_train(tmp_path, simulated_runs, spoil):
    runs = [replace(run, samples_uv=spoil(run.samples_uv)) for run in simulated_runs[:2]]
    assert train(runs, tmp_path / "model", prior="none")["tasks"]["balanced_accuracy"] > 0.9


def test_a_flat_channel_is_named(tmp_path, simulated_runs):
    run = replace(simulated_runs[0], samples_uv=simulated_runs[0].samples_uv * [1, 1, 1, 0, 1, 1, 1, 1])
    with pytest.raises(MudriveError, match=r"C3 flat.*--channels"):
        train([run], tmp_path / "model", channels=["C3", "C4"], prior="none")


def test_the_same_run_twice_is_refused(tmp_path, simulated_runs):
    with pytest.raises(MudriveError, match="same samples"):
        train([simulated_runs[0], replace(simulated_runs[0], name="copy")], tmp_path / "model")
