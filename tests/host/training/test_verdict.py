from dataclasses import replace

import numpy as np
import pytest
from scipy import signal, stats

from edge import load_bundle
from host import train
from host.demo.simulated_person import SimulatedPerson
from host.learning.dataset import Trial
from host.learning.selection import select_dataset
from host.methods.common.contract import FitOptions
from host.recordings.recording import Event
from host.training import comparison
from host.training.commands import count_commands
from host.training.scores import trial_scores
from host.training.thresholds import Tradeoff
from host.training.validation import Timeline
from tests.support.commands import mudrive
from tests.support.files import write_edf

CLASSES = ("rest", "left", "right")


def runs_of(tasks, labels):
    """A simulated person does `tasks` when cued with `labels`."""
    person = SimulatedPerson(channels=("C3", "Cz", "C4"), rate_hz=160, seed=3)
    names = dict(zip(tasks, labels, strict=True))
    runs = [person.calibrate(f"run {number}", tasks=tasks, trials_per_task=8) for number in (1, 2)]
    return [replace(run, events=[e._replace(label=names.get(e.label, e.label)) for e in run.events]) for run in runs]


@pytest.mark.parametrize(
    ("tasks", "level", "words"),
    [
        (("left", "right"), "two-commands", "Fit for two commands"),
        (("left", "nothing"), "one-switch", "left against rest"),
        (("nothing", "nothing either"), "not-yet", "Not yet"),
    ],
)
def test_the_verdict_says_what_a_calibration_is_fit_for(tmp_path, tasks, level, words):
    verdict = train(runs_of(tasks, ("left", "right")), tmp_path / "m", prior="none")["verdict"]
    assert verdict["level"] == level
    assert words in verdict["text"]
    assert "95 % interval" in verdict["text"]


def test_a_model_without_rest_is_never_fit_to_wear(tmp_path, simulated_runs):
    verdict = train(simulated_runs[:2], tmp_path / "m", classes=["left", "right"])["verdict"]
    assert verdict["level"] == "not-yet"
    assert "no rest class" in verdict["text"]


def noisy_timeline(seed, minutes, noise=1.0):
    """A weak decoder: correlated noise, plus a small effect during a trial every 12 s."""
    t = np.arange(1, 16 * 60 * minutes + 1) / 16
    logits = signal.lfilter(np.ones(16) / 4, 1, np.random.default_rng(seed).normal(0, noise, (len(t), 3)), axis=0)
    events = [Event(onset, 4.0, CLASSES[1 + n % 2]) for n, onset in enumerate(np.arange(8.0, t[-1] - 4, 12))]
    for event in events:
        logits[(t > event.onset_s) & (t <= event.end_s), CLASSES.index(event.label)] += 0.7
    p = np.exp(logits + np.array([0.5, 0, 0]))
    return Timeline(tuple(Trial(None, event) for event in events), t, p / p.sum(axis=1, keepdims=True), 1.0)


@pytest.mark.parametrize("budget", [0.5, 2, 4])
def test_the_budget_holds_on_new_data(budget):
    settings = Tradeoff([noisy_timeline(0, 40)], CLASSES).settings(budget)
    assert budget / 4 < count_commands([noisy_timeline(1, 120)], CLASSES, settings).false_per_min <= budget


def test_a_jumpy_decoder_gets_the_threshold_that_just_keeps_the_budget():
    settings = Tradeoff([noisy_timeline(0, 40, noise=1.5)], CLASSES).settings(2)
    assert settings.thresholds["left"] > 0.9
    counts = count_commands([noisy_timeline(1, 120, noise=1.5)], CLASSES, settings)
    assert counts.false_per_min == pytest.approx(2, rel=0.3)


def test_a_quiet_calibration_does_not_buy_commands_on_a_weak_belief():
    assert Tradeoff([noisy_timeline(0, 2, noise=0.3)], CLASSES).settings(2).thresholds["left"] > 0.85


def test_the_interval_is_wilsons():
    score = trial_scores([noisy_timeline(0, 8)], CLASSES, CLASSES[1:])
    exact = stats.binomtest(np.trace(score["confusion"]), score["trials"]).proportion_ci(method="wilson")
    assert score["interval"] == pytest.approx(list(exact), abs=0.01)


def test_auto_compares_methods_and_scores_the_choice_inside_the_folds(tmp_path, monkeypatch):
    monkeypatch.setattr(comparison, "kinds_in", lambda _: ["welch-lda", "tangent-lda"])
    files = [write_edf(tmp_path / f"{n}.edf", run) for n, run in enumerate(runs_of(CLASSES[1:], CLASSES[1:]))]
    assert "chosen inside each fold" in mudrive("train", *files, "--method", "auto", "--out", tmp_path / "m").stdout
    config = load_bundle(tmp_path / "m").config
    assert set(config.scores["methods"]) == {"welch-lda", "tangent-lda"}
    assert config.scores["methods"][config.method] == max(config.scores["methods"].values())


def test_a_fold_is_scored_with_its_own_winner(monkeypatch):
    dataset = select_dataset(runs_of(CLASSES[1:], CLASSES[1:]), channels=None, classes=None, preferred_channels=())
    monkeypatch.setattr(comparison, "kinds_in", lambda _: ["welch-lda", "tangent-lda"])
    monkeypatch.setattr(comparison, "_accuracy", lambda name, part, _: (name == "welch-lda") == (part is dataset))
    result = comparison.compare_methods(dataset, FitOptions())
    inner_winner = comparison.held_out_timelines(
        dataset, lambda d: comparison.find_method("tangent-lda").fit(d, FitOptions())
    )
    assert result.winner == "welch-lda"
    np.testing.assert_array_equal(result.nested_timelines[0].p, inner_winner[0].p)
