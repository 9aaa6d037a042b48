"""Idle from life, the choice of trigger, and what the verdict may claim. The people are simulated."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge import Decoder, load_bundle
from edge.features import FeatureSet
from firmware_bridge import MudriveError
from host import train
from host.demo.simulated_person import SimulatedPerson
from host.learning import Trial, select_dataset
from host.learning.idle import idle_stretches
from host.recordings import Event, Recording
from host.training.thresholds import Tradeoff
from host.training.triggers import alternates_evenly
from host.training.validation import Timeline
from host.training.verdict import judge
from tests.support.commands import assert_refused, mudrive
from tests.support.files import write_edf

CHANNELS = ("C3", "Cz", "C4")


class NumberedSteps(FeatureSet, frozen=True, kw_only=True):
    """Each window's one feature is its step's number."""

    def size(self, channel_count):
        return 1

    def open(self, channels):
        steps = []
        return SimpleNamespace(reset=lambda: None, push=steps.append, features=lambda: np.array([len(steps)]))


def person(seed=3):
    return SimulatedPerson(channels=CHANNELS, rate_hz=160, seed=seed)


def dataset_of(runs, **options):
    return select_dataset(runs, **{"channels": None, "classes": None, "preferred_channels": ()} | options)


def test_idle_is_all_time_outside_cues_tasks_and_their_aftermath():
    events = (Event(8, 4, "left"), Event(20, 4, "rest"), Event(25, 5, "clench"), Event(33, 7, "idle-reading"))
    recording = Recording(name="", channels=("C3",), rate_hz=100, samples_uv=np.zeros((4100, 1)), events=events)
    spans = [(event.onset_s, event.end_s) for event in idle_stretches(recording, events[:2])]
    assert spans == [(0, 4), (4, 8), (15, 20), (33, 37), (37, 41)]


def test_an_idle_file_teaches_the_model_to_ignore_the_other_hand(tmp_path):
    wearer = person()
    files = [write_edf(tmp_path / f"{n}.edf", wearer.calibrate("", tasks=["right"])) for n in (1, 2)]
    # Both hands share half of the cued hand's pattern.
    life, test = (wearer.record("", [(None, 5), ("hands", 4)] * 12) for _ in range(2))
    counts = []
    for more in ((), ("--idle", write_edf(tmp_path / "life.edf", life))):
        assert mudrive("train", *files, *more, "--trigger", "hold", "--out", tmp_path / "m").returncode == 0
        decoder = Decoder(load_bundle(tmp_path / "m"), channels=CHANNELS, rate_hz=160)
        counts.append(sum(bool(step.command) for step in decoder.push(test.samples_uv)))
        assert any(step.command for step in decoder.push(wearer.record("", [(None, 5), ("right", 5)] * 2).samples_uv))
    assert counts[1] < counts[0] / 2
    assert_refused(mudrive("train", *files, "--idle", files[0], "--out", tmp_path / "m"), "same samples")


def test_rest_needs_no_cues_once_it_is_asked_for(tmp_path):
    runs = [person(seed).record(str(seed), [(None, 8), ("left", 4), (None, 8), ("right", 4)] * 5) for seed in (1, 2)]
    assert train(runs, tmp_path / "m", classes=["rest", "left", "right"])["commands"]["hits"] >= 16
    assert dataset_of(runs).classes == ("left", "right")
    with pytest.raises(MudriveError, match="--idle needs the class rest"):
        dataset_of(runs[:1], idle=runs[1:], classes=["left", "right"])


@pytest.mark.parametrize("run_count", [1, 2, 6])
def test_every_stretch_is_held_out_once_and_no_window_of_it_is_learnt(run_count):
    cues = [("rest", 4), ("left", 4), (None, 9)] * 5
    dataset = dataset_of(
        [person(n).record(str(n), cues) for n in range(run_count)], idle=[person(9).record("", [(None, 40)])]
    )
    numbered, held_out = NumberedSteps(rate_hz=160, window_s=1), []
    for training, test in dataset.folds():
        held_out += test
        assert sorted([*training.stretches, *test], key=id) == sorted(dataset.stretches, key=id)
        assert dataset.runs[-1] in training.runs
        assert (run_count > 1) == (not {t.run for t in test if t in dataset.trials} & set(training.runs))
        examples = training.examples(numbered)
        runs = np.array([dataset.runs.index(trial.run) for trial in training.stretches])[examples.trial_numbers]
        for run, event in test:
            ends_s = examples.features[runs == dataset.runs.index(run), 0] / 16
            assert not ((ends_s > event.onset_s - 1) & (ends_s < event.end_s + 1)).any()
    assert sorted(held_out, key=id) == sorted(dataset.stretches, key=id)


def test_auto_never_takes_release_from_even_runs_and_asking_for_it_is_marked(tmp_path):
    even = [person(seed).record(str(seed), [("rest", 9), ("left", 4)] * 8) for seed in (1, 2)]
    assert alternates_evenly(dataset_of(even))
    assert train(even, tmp_path / "m")["trigger"] == "hold"
    assert "flatters" in train(even, tmp_path / "m", trigger="release")["verdict"]["text"]
    uneven = [cue for pause_s in (3, 9, 5, 14, 7, 4) for cue in (("rest", pause_s), ("left", 4))]
    assert not alternates_evenly(dataset_of([person().record("", uneven)]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"trigger": "twice"}, "hold, release, auto"),
        ({"trigger": "release", "method": "welch-lda"}, "default method"),
        ({"trigger": "release"}, "longer pauses"),
    ],
)
def test_a_trigger_that_cannot_work_is_refused(tmp_path, options, words):
    runs = [person(seed).record(str(seed), [("rest", 3), ("left", 4)] * 6) for seed in (1, 2)]
    with pytest.raises(MudriveError, match=words):
        train(runs, tmp_path / "m", **options)


def peaks(seed, minutes, task_peak=0.0):
    """Release levels with a random peak every 5 s, and a task in every sixth of those."""
    heights = np.random.default_rng(seed).logistic(-1.5, 0.8, 12 * minutes)
    heights[5::6] += task_peak
    levels = np.zeros((80 * len(heights), 2))
    levels[60::80, 1] = 1 / (1 + np.exp(-heights))
    trials = tuple(Trial(None, Event(5.0 * n, 2.0, "grasp")) for n in range(5, len(heights), 6))
    return Timeline(trials, np.arange(1, len(levels) + 1) / 16, np.full_like(levels, 0.5), 1.0, release_levels=levels)


@pytest.mark.parametrize(("budget", "minutes"), [(0.2, 18), (0.2, 4), (1, 18)])
def test_a_budget_is_neither_overrun_nor_half_wasted(budget, minutes):
    thresholds = [
        Tradeoff([peaks(seed, minutes)], ("rest", "grasp"), "release").settings(budget).thresholds["grasp"]
        for seed in range(20)
    ]
    true_false_per_min = 12 / (1 + np.exp((np.log(thresholds) - np.log1p(-np.array(thresholds)) + 1.5) / 0.8))
    assert budget / 2 < true_false_per_min.mean() < 1.3 * budget


def test_no_trial_is_scored_at_a_threshold_that_its_own_stretch_set():
    timeline = peaks(0, 20, task_peak=3)
    timeline.release_levels[20 : len(timeline.t) // 5 : 80, 1] = 0.99  # noise in the first fifth alone
    counts = Tradeoff([timeline], ("rest", "grasp"), "release").unseen(0.5)
    assert counts.false >= 40


def test_the_verdict_says_how_much_more_idle_time_a_budget_needs(tmp_path, simulated_runs):
    scores = train(simulated_runs[:2], tmp_path / "m", false_per_min=0.2, prior="none")
    assert f"record {np.ceil(15 - scores['commands']['idle_s'] / 60):.0f} more" in scores["verdict"]["advice"]
    assert (
        "cannot show"
        not in train(simulated_runs[:2], tmp_path / "m", false_per_min=4, prior="none")["verdict"]["advice"]
    )


def test_the_verdict_says_why_tasks_that_differ_make_only_one_switch():
    classes, t = ("rest", "left", "right"), np.arange(1, 16 * 600 + 1) / 16
    events = [Event(6.0 * n, 5.0, ("rest", "left", "rest", "right")[n % 4]) for n in range(100)]
    p = np.tile([0.8, 0.1, 0.1], (len(t), 1))
    for event in (event for event in events if event.label != "rest"):
        p[(t > event.onset_s) & (t <= event.end_s)] = [0.02, 0.96, 0.02] if event.label == "left" else [0.44, 0.1, 0.46]
    timelines = [Timeline(tuple(Trial(None, event) for event in events), t, p, 1.0)]
    verdict = judge(timelines, classes, Tradeoff(timelines, classes), 2)
    assert verdict["level"] == "one-switch"
    assert "told apart in 100 %" in verdict["text"]
    assert "only 0 of 25 right trials" in verdict["text"]


def test_each_sensitivity_step_changes_the_threshold_and_has_its_figures(simulated_model):
    config = load_bundle(simulated_model).config
    thresholds = [config.evidence.thresholds_at(step)["left"] for step in range(-2, 3)]
    assert thresholds == sorted(thresholds, reverse=True)
    assert thresholds[0] > thresholds[2] == config.evidence.thresholds["left"]
    assert config.scores["sensitivities"][2] == {"step": 0} | {
        key: config.scores["commands"][key] for key in ("false_per_min", "hit_percent")
    }
