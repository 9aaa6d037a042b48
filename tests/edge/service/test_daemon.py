import json
import shutil

import pytest
import serial

from firmware_bridge import MudriveError
from firmware_bridge.emulators.common.terminal import PseudoTerminal
from firmware_bridge.emulators.mobilab import Emulator
from host import read_recording, train
from host.demo.simulated_person import SimulatedPerson
from tests.support.commands import assert_refused, mudrive_edge
from tests.support.daemon import stepped_daemon, write_config
from tests.support.files import physionet_run

PINS = {"left": 17, "right": 27}


def high_pins(mock_pins):
    return [name for name, number in PINS.items() if mock_pins.pin(number).state]


def step_until_a_pin_is_high(rig, mock_pins):
    while not high_pins(mock_pins):
        assert not rig.playback.finished
        rig.step()


def test_real_imagery_switches_the_right_pin(real_data, tmp_path, mock_pins):
    *training, test = (read_recording(physionet_run(real_data, 7, run)) for run in (4, 8, 12))
    train(training, tmp_path / "model", channels=["CP3", "CP4", "P3", "C3", "Pz", "C4", "P4", "Cz"], prior="none")
    switched, before = [], []
    with stepped_daemon(tmp_path, model="model", recording=test) as rig:
        rig.step()
        rig.ask("arm")
        while not rig.playback.finished:
            rig.step()
            switched += [(rig.clock(), name) for name in high_pins(mock_pins) if name not in before]
            before = high_pins(mock_pins)

    trials = [
        (event.label, [name for t, name in switched if event.onset_s + 0.25 <= t < event.end_s + 0.75])
        for event in test.events
        if event.label != "rest"
    ]
    assert len(trials) == 15
    assert sum(names[:1] == [cue] for cue, names in trials) >= 9
    assert sum(bool(set(names) - {cue}) for cue, names in trials) <= 2


@pytest.fixture
def rig(tmp_path, simulated_model, simulated_runs, mock_pins):
    with stepped_daemon(tmp_path, model=simulated_model, recording=simulated_runs[2]) as rig:
        rig.step()
        yield rig


def test_nothing_moves_until_armed(rig, mock_pins):
    for _ in range(30 * 16):
        rig.step()
        assert not high_pins(mock_pins)
    assert rig.ask("status").items() >= {"state": "disarmed", "commands": 0}.items()
    rig.ask("arm")
    step_until_a_pin_is_high(rig, mock_pins)
    assert rig.ask("status")["commands"] == 1


def test_stop_ends_a_pulse_and_latches_until_disarm(rig, mock_pins):
    rig.ask("arm")
    step_until_a_pin_is_high(rig, mock_pins)
    assert rig.ask("stop")["state"] == "stopped"
    assert not high_pins(mock_pins)
    with pytest.raises(MudriveError, match="cannot arm: emergency stop"):
        rig.ask("arm")
    assert rig.ask("disarm")["state"] == "disarmed"
    assert rig.ask("arm")["state"] == "armed"


def test_silence_ends_a_pulse_and_disarms(rig, mock_pins):
    rig.ask("arm")
    step_until_a_pin_is_high(rig, mock_pins)
    rig.playback.samples_served = 10**9
    rig.clock.now_s += 0.31
    rig.turn_until(lambda: "silent" in (rig.daemon.status()["reason"] or ""))
    rig.daemon.outputs.wait_until_idle(60)
    assert not high_pins(mock_pins)
    assert rig.ask("status")["state"] == "fault"


def test_busy_port_is_refused(tmp_path, simulated_model):
    with PseudoTerminal(Emulator(SimulatedPerson())) as terminal, serial.Serial(terminal.port, exclusive=True):
        config = write_config(tmp_path, model=simulated_model, port=terminal.port)
        assert_refused(mudrive_edge("run", "--config", config), terminal.port, "busy")


def test_channel_that_the_amplifier_lacks_is_named(tmp_path, simulated_model):
    config = write_config(tmp_path, model=simulated_model, port=tmp_path / "port", channels=["C3", "C4", "Cz"])
    assert_refused(mudrive_edge("run", "--config", config), "the amplifier has no channel CP3")


@pytest.mark.parametrize(
    ("changes", "mention"), [({"model_sha256": "0" * 64}, "damaged"), ({"format_version": 99}, "upgrade mudrive")]
)
def test_damaged_or_too_new_bundle_is_refused(tmp_path, simulated_model, changes, mention):
    stored = shutil.copytree(simulated_model, tmp_path / "model") / "config.json"
    stored.write_text(json.dumps(json.loads(stored.read_text()) | changes))
    config = write_config(tmp_path, model="model", port=tmp_path / "port")
    assert_refused(mudrive_edge("run", "--config", config), mention)


def test_control_mode_with_a_class_that_the_model_lacks_is_refused(tmp_path, simulated_model):
    actions = "{ left = { by = { shoulder = 5 } }, feet = { by = { shoulder = -5 } } }"
    actuator = f'kind = "simulated-arm"\n[control]\nmode = "direct"\nactions = {actions}'
    config = write_config(tmp_path, model=simulated_model, port=tmp_path / "port", actuator=actuator)
    assert_refused(mudrive_edge("run", "--config", config), "acts on feet, left but the model gives left, right")
