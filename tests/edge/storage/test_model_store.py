import itertools
import json
import os
import shutil
import threading

import pytest

from edge.decoding.bundle import load_bundle
from edge.service import requests
from edge.service.config import load_config
from edge.service.model_changes import ModelChanges
from edge.storage import model_store
from firmware_bridge import MudriveError
from tests.support.bench import open_bench
from tests.support.daemon import write_config


def upload(state_dir, model, **changes):
    folder = shutil.copytree(model, state_dir / "incoming" / "new")
    config = json.loads((folder / "config.json").read_text())
    (folder / "config.json").write_text(json.dumps(config | changes))
    return folder


def deploy(bench, model, **changes):
    upload(bench.state_dir, model, **changes)
    return bench.ask("deploy", folder="new")


def test_deploy_is_safe_lasts_and_rolls_back(tmp_path, eager_model):
    with open_bench(tmp_path, model=eager_model) as bench:
        with pytest.raises(MudriveError, match="no earlier model"):
            bench.ask("rollback")
        deploy(bench, eager_model, method="first")
        bench.start_moving()
        assert deploy(bench, eager_model, method="second")["state"] == "disarmed"
        bench.settle()
        assert not bench.actuator.driven
        assert not list((bench.state_dir / "incoming").iterdir())
        bench.start_moving()
    with open_bench(tmp_path, model=eager_model) as bench:
        assert bench.status["model"]["method"] == "second"
        assert bench.status["model"]["path"] == str(model_store.active_model(load_config(bench.config)))
        assert bench.ask("rollback")["model"]["method"] == "first"
        assert bench.ask("rollback")["model"]["path"] == str(eager_model)


def test_unfit_bundle_changes_nothing(moving, eager_model):
    channels = ["O1", *load_bundle(eager_model).config.channels[1:]]
    for changes, cause in [
        ({"model_sha256": "0" * 64}, r"bundle new is damaged .*checksum"),
        ({"channels": channels}, "the amplifier has no channel O1"),
        ({"format_version": 99}, "upgrade mudrive"),
    ]:
        with pytest.raises(MudriveError, match=cause):
            deploy(moving, eager_model, **changes)
    with (upload(moving.state_dir, eager_model) / "film.mp4").open("wb") as file:
        file.truncate(model_store.LARGEST_BUNDLE_BYTES)
    with pytest.raises(MudriveError, match="over 100 MB"):
        moving.ask("deploy", folder="new")
    assert (moving.state, moving.status["model"]["path"]) == ("armed", str(eager_model))
    assert not list((moving.state_dir / "models").iterdir())


def test_deploy_leaves_a_stop_latched(moving, eager_model):
    moving.ask("stop")
    assert deploy(moving, eager_model)["state"] == "stopped"


def test_damaged_deployed_model_can_be_rolled_back(tmp_path, eager_model):
    with open_bench(tmp_path, model=eager_model) as bench:
        deploy(bench, eager_model)
    (model_store.active_model(load_config(bench.config)) / "model.onnx").write_bytes(b"rot")
    with open_bench(tmp_path, model=eager_model) as bench:
        with pytest.raises(MudriveError, match=r"cannot arm: .*damaged"):
            bench.ask("arm")
        bench.ask("rollback")
        bench.start_moving()


def test_model_that_does_not_exist_yet_is_waited_for(tmp_path, eager_model, monkeypatch):
    monkeypatch.setattr(requests, "_MODEL_POLL_S", 0.01)
    with open_bench(tmp_path, model="later") as bench:
        with pytest.raises(MudriveError, match="cannot arm: there is no model"):
            bench.ask("arm")
        shutil.copytree(eager_model, tmp_path / "later", ignore=shutil.ignore_patterns("*.onnx"))
        bench.turn_until(lambda: "damaged" in bench.status["reason"])
        shutil.copy(eager_model / "model.onnx", tmp_path / "later")
        bench.turn_until(lambda: bench.status["model"])
        bench.start_moving()


def test_reload_takes_a_new_model_and_survives_mistakes(moving, eager_model, simulated_model):
    def reload(old, new):
        moving.config.write_text(moving.config.read_text().replace(old, new))
        moving.daemon.reload((done := threading.Event()).set)
        moving.turn_until(done.is_set)
        return moving.status["model"]["path"], "".join(moving.status["warnings"])

    deploy(moving, eager_model)
    assert reload(str(eager_model), str(simulated_model))[0] == str(simulated_model)
    assert "nothing was reloaded" in reload("state_dir", "stait_dir")[1]
    assert "reloaded" not in reload("stait_dir", "state_dir")[1]
    assert "restart the service" in reload("simulated-arm", "print")[1]


def test_power_cut_at_any_point_of_a_deploy_leaves_a_whole_model(tmp_path, eager_model, monkeypatch):
    """Each sync is a point where the power may go, and whatever the history names must have been synced by then."""
    config = load_config(write_config(tmp_path, model=eager_model, port=tmp_path / "port"))
    upload(config.state_dir, eager_model, method="old")
    ModelChanges(config).deploy("new")
    upload(config.state_dir, eager_model, method="new")
    synced, survivors = {path.stat().st_ino for path in config.state_dir.glob("models/0001/**/*")}, []
    synced.add(model_store.active_model(config).stat().st_ino)

    def cut_power(file):
        folder = model_store.active_model(config)
        assert {path.stat().st_ino for path in [folder, *folder.iterdir()]} <= synced
        survivors.append(load_bundle(folder).config.method)
        synced.add(os.fstat(file).st_ino)

    monkeypatch.setattr(os, "fsync", cut_power)
    ModelChanges(config).deploy("new")
    assert [method for method, _ in itertools.groupby(survivors)] == ["old", "new"]
    assert (config.state_dir / "models/history.json").stat().st_ino in synced
