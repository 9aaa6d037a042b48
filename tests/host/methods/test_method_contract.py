"""What every method must do. A new method is found by its module, and needs a planted effect here."""

from dataclasses import dataclass

import numpy as np
import pytest

from edge import Decoder, load_bundle
from edge.decoding.bundle import Bundle
from firmware_bridge.kinds import kinds_in
from host import train
from host.learning.dataset import Trial
from host.learning.runs import Run
from host.methods.common.contract import Model, find_method
from host.recordings.recording import Recording
from host.training.scores import trial_scores
from host.training.validation import Timeline
from tests.support.planted_locking import locking_runs
from tests.support.planted_var import planted_runs

EFFECTS = {
    "ar-lda": "power",
    "pdc-svm": "direction",
    "plv-threshold": "phase",
    "plv-vote": "phase",
    "tangent-lda": "power",
    "wavelet-lda": "power",
    "welch-lda": "power",
}


@dataclass
class Trained:
    on_host: Model
    loaded: Bundle
    unseen: Recording

    def decode(self, samples_uv, chunk_sizes=()):
        decoder = Decoder(self.loaded, channels=self.unseen.channels, rate_hz=self.unseen.rate_hz)
        return [
            step for chunk in np.split(samples_uv, np.cumsum(chunk_sizes, dtype=int)) for step in decoder.push(chunk)
        ]

    def start_uv(self):
        return self.unseen.samples_uv[: round(5 * self.unseen.rate_hz)].copy()


@pytest.fixture(scope="module", params=kinds_in("host.methods"))
def trained(request, simulated_runs, tmp_path_factory):
    effects = {"power": lambda: simulated_runs, "phase": locking_runs, "direction": planted_runs}
    *runs, unseen = effects[EFFECTS[request.param]]()
    method, models, folder = find_method(request.param), [], tmp_path_factory.mktemp("contract") / "model"
    fit = method.fit

    def fit_and_keep(dataset, options):
        models.append((len(dataset.trials), fit(dataset, options)))
        return models[-1][1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(method, "fit", fit_and_keep)
        train(runs, folder, method=request.param, prior="none")
    return Trained(max(models, key=lambda entry: entry[0])[1], load_bundle(folder), unseen)


@pytest.fixture(scope="module")
def live(trained):
    """The unseen run through the loaded bundle."""
    classes, steps = trained.loaded.config.classes, trained.decode(trained.unseen.samples_uv)
    run = Run(trained.unseen, trained.loaded.config.channels)
    return Timeline(
        trials=tuple(Trial(run, event) for event in trained.unseen.events),
        t=np.array([step.t for step in steps]),
        p=np.array([[step.p[name] if step.p else np.nan for name in classes] for step in steps]),
        window_s=trained.loaded.feature_set.window_s,
    )


def test_the_bundle_holds_the_features_that_were_trained(trained):
    assert trained.loaded.feature_set == trained.on_host.feature_set


def test_host_and_edge_give_equal_probabilities(trained, live):
    t, p = trained.on_host.probabilities(live.trials[0].run)
    assert np.isfinite(p).mean() > 0.9
    np.testing.assert_array_equal(live.t, t)
    np.testing.assert_allclose(live.p, p, atol=1e-4)


def test_the_planted_effect_is_found(trained, live):
    config = trained.loaded.config
    assert config.scores["all"]["balanced_accuracy"] > 0.8
    assert trial_scores([live], config.classes, config.classes)["balanced_accuracy"] > 0.8


def test_chunking_changes_nothing(trained):
    samples_uv = trained.start_uv()
    whole = trained.decode(samples_uv)
    assert whole[-1].p
    count = len(samples_uv)
    for sizes in ([1] * count, [7] * (count // 7), [250, 0, 250], np.random.default_rng(0).integers(40, size=20)):
        assert trained.decode(samples_uv, sizes) == whole


def test_no_later_sample_changes_a_step(trained):
    samples_uv = trained.start_uv()
    before = trained.decode(samples_uv)
    samples_uv[round(4 * trained.unseen.rate_hz) :] = samples_uv[: round(trained.unseen.rate_hz)]
    after = trained.decode(samples_uv)
    assert after[: 4 * 16] == before[: 4 * 16]
    assert after != before


def test_a_gap_blocks_the_windows_that_hold_it_and_no_more(trained):
    rate_hz, window_s = trained.unseen.rate_hz, trained.loaded.feature_set.window_s
    samples_uv = trained.unseen.samples_uv[: round((2 * window_s + 3) * rate_hz)].copy()
    samples_uv[round((window_s + 0.5) * rate_hz) :][: round(0.05 * rate_hz)] = np.nan
    steps = trained.decode(samples_uv)
    assert not any(step.p for step in steps if window_s + 0.5 < step.t < 2 * window_s + 0.5)
    assert steps[-1].p
