import numpy as np
import pytest
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from edge.decoding.classifier import Classifier
from firmware_bridge import MudriveError
from host.learning.calibration import calibrate
from host.learning.classifiers import CLASSIFIERS, fit_classifier
from host.learning.dataset import Examples
from host.learning.splits import trial_folds
from host.training.export import export_onnx


def clustered_examples(class_count, *, effect, trial_count=60, size=6, seed=0):
    """Eight windows a trial that nearly repeat each other, as overlapping ones do."""
    random = np.random.default_rng(seed)
    numbers = np.arange(trial_count).repeat(8)
    labels = numbers % class_count
    features = random.normal(size=(trial_count, size))[numbers] + 0.1 * random.normal(size=(len(numbers), size))
    return Examples(5 + features + effect * np.eye(size)[labels], labels, numbers)


@pytest.mark.parametrize("class_count", [2, 3])
@pytest.mark.parametrize("name", CLASSIFIERS)
def test_the_exported_classifier_gives_the_same_probabilities_and_labels(name, class_count):
    examples, fresh = (clustered_examples(class_count, effect=3, seed=seed) for seed in (0, 1))
    fitted = fit_classifier(name, examples)
    live = Classifier(export_onnx(fitted, examples.features), feature_count=6, class_count=class_count)
    p = np.array([live.probabilities(row).copy() for row in fresh.features])
    np.testing.assert_allclose(p, fitted.predict_proba(fresh.features), atol=1e-4)
    np.testing.assert_allclose(p.sum(axis=1), 1, atol=1e-5)
    assert p.min() >= 0
    assert (p.argmax(axis=1) == fitted.predict(fresh.features)).all()
    assert (p.argmax(axis=1) == fresh.labels).mean() > 0.85


@pytest.mark.parametrize("name", ["svm-linear", "svm-rbf"])
def test_an_svm_that_can_only_memorise_trials_stays_unsure(name):
    examples = clustered_examples(2, effect=0, size=40)
    p = fit_classifier(name, examples).predict_proba(examples.features)
    assert p.max(axis=1).mean() < 0.7


def test_the_rbf_logit_is_scikit_learns_margin_rescaled():
    features, labels, _ = examples = clustered_examples(2, effect=1.5)
    scaled = StandardScaler().fit_transform(features)
    margins = SVC().fit(scaled, labels).decision_function(scaled)
    assert np.corrcoef(margins, fit_classifier("svm-rbf", examples).decision_function(features))[0, 1] > 0.9999


def test_calibration_recovers_the_true_slope_whatever_the_class_sizes():
    labels = (np.arange(8000) % 4 == 0).astype(int)
    x = np.random.default_rng(0).normal(size=8000) + 2 * labels  # log odds at equal priors: 2x - 2
    examples = Examples(x[:, None], labels, np.arange(8000))
    slope, offsets = calibrate(np.c_[0 * x, x], examples, offset_groups=np.eye(2)[1:])
    assert (slope, *offsets) == pytest.approx((2, 0, -2), abs=0.12)


def test_folds_hold_out_every_trial_once_and_whole():
    examples = clustered_examples(3, effect=0, trial_count=10)
    folds = list(trial_folds(examples))
    assert (np.sum(folds, axis=0) == 1).all()
    for held_out in folds:
        assert not set(examples.trial_numbers[held_out]) & set(examples.trial_numbers[~held_out])
        assert set(examples.labels[~held_out]) == {0, 1, 2}


def test_one_trial_of_a_class_is_refused():
    with pytest.raises(MudriveError, match="only one usable trial"):
        fit_classifier("svm-rbf", clustered_examples(2, effect=1, trial_count=3))
