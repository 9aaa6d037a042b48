from dataclasses import replace

import numpy as np
import pytest

from edge.decoding.bundle import load_bundle
from host.console.training import Trainer
from host.demo.simulated_person import SimulatedPerson
from host.recordings.reading import read_recording
from host.remote import retraining
from host.remote.deployment import deploy
from host.remote.retraining import RetrainOptions, retrain
from host.remote.splitting import has_seen
from tests.support.clock import wait_for
from tests.support.commands import assert_refused
from tests.support.files import write_edf

OPTIONS = {"prior": "none"}


@pytest.fixture
def no_report(monkeypatch):
    """Drawing is most of a retraining's time."""
    monkeypatch.setattr(retraining, "render_report", lambda _: b"")


def relabelled(run, **labels):
    return replace(
        run, events=tuple(event._replace(label=labels.get(event.label, event.label)) for event in run.events)
    )


def rewired(run):
    """As if the cap's left and right leads had been swapped for good."""
    mirror = {"CP3": "CP4", "P3": "P4", "C3": "C4"}
    mirror |= {right: left for left, right in mirror.items()}
    return replace(run, samples_uv=run.samples_uv[:, [run.channels.index(mirror.get(n, n)) for n in run.channels]])


def test_the_first_calibration_is_deployed_and_not_trained_twice(pi, simulated_runs, caplog):
    assert_refused(pi.mudrive("retrain"), "no calibration run", "mudrive calibrate")
    runs = [pi.store(number, run).name for number, run in enumerate(simulated_runs[:2], start=1)]
    pi.store(3, b"XDF:damaged")
    pi.store(4, replace(simulated_runs[2], events=()))
    with pi.target.connect() as console:
        growing = console.ask("begin_calibration", name="graz")["recording"]
        trial_run = pi.mudrive("retrain", "--prior", "none", "--no-deploy")
    assert "Fit to deploy" in trial_run.stdout
    assert pi.model_sha256 is None
    assert f"Skipping {growing}: it is still being recorded" in caplog.messages

    assert "Deployed: the daemon had no model" in pi.mudrive("retrain", "--prior", "none").stdout
    bundle = pi.laptop / "models" / "0002"
    assert pi.model_sha256 == load_bundle(bundle).config.model_sha256
    assert [source.name for source in load_bundle(bundle).config.trained_on] == runs
    assert runs[0] in (bundle / "report.html").read_text(encoding="utf-8")
    assert "no new calibration run" in pi.mudrive("retrain").stdout


@pytest.mark.usefixtures("no_report")
def test_a_better_model_is_deployed_after_a_comparison_on_unseen_runs(pi, simulated_runs, simulated_model):
    deploy(pi.target, simulated_model)
    paths = [pi.store(number, rewired(run)) for number, run in enumerate(simulated_runs, start=1)]
    outcome = retrain(pi.target, RetrainOptions(folder=pi.laptop, **OPTIONS))
    assert outcome.deployed, outcome.reason

    config = load_bundle(outcome.bundle).config
    comparison = config.scores["comparison"]
    assert pi.model_sha256 == config.model_sha256
    assert comparison["recordings"] == [paths[2].name]
    assert [has_seen(config, read_recording(path)) for path in paths] == [True, True, False]
    assert comparison["new"]["hits"] > comparison["running"]["hits"] + 5
    assert "no new calibration run" in pi.mudrive("retrain").stdout

    assert pi.mudrive("rollback").returncode == 0
    assert pi.model_sha256 == load_bundle(simulated_model).config.model_sha256


@pytest.mark.usefixtures("no_report")
def test_a_worse_model_is_kept_but_not_deployed(pi, simulated_runs, simulated_model):
    deploy(pi.target, simulated_model)
    for number, run in enumerate(simulated_runs, start=1):
        pi.store(number, rewired(run) if number < 3 else run)
    result = pi.mudrive("retrain", "--prior", "none")
    assert "Not deployed: the new model" in result.stdout
    assert "neither model has seen" in result.stdout
    assert f"mudrive deploy {pi.laptop / 'models' / '0001'} pi" in result.stdout
    assert pi.model_sha256 == load_bundle(simulated_model).config.model_sha256


@pytest.mark.usefixtures("no_report")
def test_other_classes_are_learnt_alone_and_left_for_the_user_to_deploy(pi, simulated_runs, simulated_model):
    deploy(pi.target, simulated_model)
    pi.store(1, simulated_runs[0])
    pi.store(2, relabelled(simulated_runs[1], left="finger", right="elbow"), "calibration-joints-executed")
    run = SimulatedPerson(seed=1).calibrate("", trials_per_task=10)
    imagined = pi.store(3, relabelled(run, left="finger", right="elbow"), "calibration-joints")
    outcome = retrain(pi.target, RetrainOptions(folder=pi.laptop, **OPTIONS))
    config = load_bundle(outcome.bundle).config
    assert set(config.classes) == {"rest", "finger", "elbow"}
    assert [source.name for source in config.trained_on] == [imagined.name]
    assert not outcome.deployed
    assert "other classes" in outcome.reason


@pytest.mark.usefixtures("no_report")
def test_a_first_model_that_learnt_nothing_is_not_deployed(pi, simulated_runs):
    run = simulated_runs[0]
    pi.store(1, replace(run, samples_uv=np.random.default_rng(0).normal(scale=10, size=run.samples_uv.shape)))
    assert "not fit for use yet" in pi.mudrive("retrain", "--prior", "none").stdout
    assert pi.model_sha256 is None


@pytest.mark.usefixtures("no_report")
def test_a_recalibration_of_five_trials_a_task_is_trained_and_left_for_the_user(pi, simulated_model):
    deploy(pi.target, simulated_model)
    pi.store(1, SimulatedPerson(seed=2).calibrate("", trials_per_task=5))
    result = pi.mudrive("retrain", "--prior", "none")
    assert result.returncode == 0, result.stderr
    assert "Not deployed" in result.stdout
    assert load_bundle(pi.laptop / "models" / "0001").config.scores["tasks"]["trials"] == 10


def test_five_trials_in_all_are_kept_and_the_missing_ones_counted(pi):
    cues = [cue for task in ("left", "right", "left", "right", "left") for cue in (("rest", 4), (task, 4))]
    pi.store(1, SimulatedPerson().record("", [*cues, ("clench", 3), ("idle-reading", 5)]))
    result = pi.mudrive("retrain")
    assert (result.returncode, result.stdout.split("; ")[-1]) == (0, "record 1 more of right.\n")


def test_the_consoles_deploy_replaces_only_the_model_that_was_compared(pi, simulated_runs, simulated_model):
    for number, run in enumerate(simulated_runs[1:], start=1):
        pi.store(number, run)
    trainer = Trainer(pi.target, pi.laptop)
    trainer.train((), executed=False)
    wait_for(lambda: trainer.view()["stage"] == "idle", timeout_s=600)
    deploy(pi.target, simulated_model)
    trainer.deploy()
    wait_for(lambda: trainer.view()["stage"] == "idle")
    assert "changed meanwhile" in trainer.view()["problem"]
    assert pi.model_sha256 == load_bundle(simulated_model).config.model_sha256


@pytest.mark.usefixtures("no_report")
def test_idle_files_time_asleep_and_a_trigger_reach_the_model_and_the_trigger_stays(pi, simulated_runs, tmp_path):
    person = SimulatedPerson(seed=4)
    for number, run in enumerate(simulated_runs[:2], start=1):
        pi.store(number, run)
    states = [(0, "armed"), (0, "asleep"), (46, "awake"), (50, "carried out: left")]
    session = pi.store(3, person.record("", [(None, 60)]), "session", states)
    evening = write_edf(tmp_path / "evening.edf", person.record("", [(None, 30)]))
    result = pi.mudrive("retrain", "--prior", "none", "--trigger", "release", "--idle", evening, "--asleep")
    assert result.returncode == 0, result.stderr
    config = load_bundle(pi.laptop / "models" / "0001").config
    lengths_s = {source.name: source.duration_s for source in config.trained_on}
    assert (lengths_s["evening.edf"], lengths_s[f"{session.name} (idle)"]) == (30, 40)
    assert config.scores["trigger"] == "release"

    deploy(pi.target, pi.laptop / "models" / "0001")
    assert retrain(pi.target, RetrainOptions(folder=pi.laptop, asleep=True, **OPTIONS)).scores["trigger"] == "release"
    assert "trigger is new" in retrain(pi.target, RetrainOptions(folder=pi.laptop, trigger="hold", **OPTIONS)).reason
