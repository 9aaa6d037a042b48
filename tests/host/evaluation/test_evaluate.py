import json

import distributed
import numpy as np
import pytest
from sklearn.metrics import cohen_kappa_score

from host.demo.simulated_person import SimulatedPerson
from host.evaluation import protocols
from host.evaluation.replayed import Outcome, measures, wolpaw_bits
from tests.support.commands import assert_refused, mudrive
from tests.support.files import physionet_run, write_edf


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evaluate") / "wearer"
    folder.mkdir()
    person = SimulatedPerson(channels=("C3", "C4"), rate_hz=160)
    names = ("2026-03-02-b", "2026-03-01-a", "2026-03-02-a")
    return [write_edf(folder / f"{name}.edf", person.calibrate("", trials_per_task=5)) for name in names]


def evaluate(*words):
    result = mudrive("evaluate", *words, "--json", "--jobs", 1)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def test_across_runs_gives_every_measure_and_is_cached(files, tmp_path, monkeypatch):
    result = evaluate(*files, "--cache-dir", tmp_path)
    scores = result["people"]["wearer"]
    assert scores["trials"] == 30
    assert min(scores["accuracy"], scores["kappa"], scores["auc"], scores["hit"]) > 0.8
    assert 0.5 < scores["time_to_command_s"] < 4
    assert scores["bits_per_min"] > 4

    monkeypatch.setattr(protocols, "train_in_memory", None)
    assert evaluate(*files, "--cache-dir", tmp_path) == result
    assert "false/min" in mudrive("evaluate", *files, "--cache-dir", tmp_path).stdout
    with pytest.raises(TypeError):
        evaluate(*files, "--cache-dir", tmp_path, "--false-per-min", 1)


def test_across_days_tests_only_the_later_day(files):
    assert evaluate(*files, "--across", "days", "--no-cache")["all"]["trials"] == 20


def test_a_dask_cluster_gives_the_same_result(files):
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **options) as cluster:
        on_cluster = evaluate(*files[:2], "--no-cache", "--scheduler", cluster.scheduler_address)
        assert cluster.workers[0].state.executed_count == 2
    assert on_cluster == evaluate(*files[:2], "--no-cache")


@pytest.mark.parametrize(
    ("options", "mention"),
    [
        (["--across", "years"], "runs, days or people"),
        (["--across", "days", "--train-days", 2], "none to test on"),
        (["--across", "people", "--method", "welch-lda"], "only tangent-lda"),
    ],
)
def test_a_mistake_gets_one_line(files, options, mention):
    assert_refused(mudrive("evaluate", *files, "--no-cache", *options), mention)


def test_measures_match_their_definitions():
    random = np.random.default_rng(0)
    labels = random.integers(3, size=90)
    evidence = np.eye(3)[labels] + random.normal(size=(90, 3))
    result = measures([Outcome(labels, evidence, None, [], 600.0)])
    assert result["kappa"] == pytest.approx(cohen_kappa_score(labels, evidence.argmax(axis=1)), abs=1e-4)
    assert [wolpaw_bits(p, 2) for p in (0.4, 0.9, 1)] == pytest.approx([0, 0.531, 1], abs=1e-3)


def test_real_days_one_to_three_carry_over_to_four_and_five(real_data):
    files = sorted((real_data / "bciiv2b").glob("B06*.npz"))
    # CSP + LDA gets 81.6 % for this subject.
    assert evaluate(*files, "--across", "days", "--train-days", 3, "--no-cache")["all"]["accuracy"] > 0.83


def test_real_people_are_marked_unless_left_out_of_the_prior(real_data):
    files = [physionet_run(real_data, subject, run) for subject in (2, 7, 15) for run in (4, 8)]
    assert evaluate(*files[:2], "--no-cache")["all"]["seen_by_prior"]
    unseen = evaluate(*files, "--prior", "others", "--no-cache")["all"]
    assert not unseen["seen_by_prior"]
    assert unseen["accuracy"] > 0.8


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ((), [({1, 2}, {0}), ({0, 2}, {1}), ({0, 1}, {2})]),
        (("--across", "days"), [({1}, {0, 2})]),
    ],
)
def test_no_model_is_trained_on_what_it_is_tested_on(files, monkeypatch, options, expected):
    """The oracle is each bundle's own list of sources, beside what is replayed through it."""
    names, seen, replay = [file.name for file in files], [], protocols.replayed_timelines

    def watch(bundle, recordings):
        seen.append(tuple({names.index(each.name) for each in side} for side in (bundle.config.trained_on, recordings)))
        return replay(bundle, recordings)

    monkeypatch.setattr(protocols, "replayed_timelines", watch)
    evaluate(*files, *options, "--no-cache")
    assert seen == expected
