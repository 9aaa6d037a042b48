import pytest
from gpiozero import Device

from firmware_bridge import MudriveError
from tests.support import faults
from tests.support.bench import PANEL, STEP_S, open_bench
from tests.support.commands import assert_refused, mudrive_edge
from tests.support.daemon import write_config


@pytest.fixture
def led(mock_pins):
    return mock_pins.pin(16)


@pytest.fixture
def button(mock_pins):
    return mock_pins.pin(20)


@pytest.fixture
def stop_circuit(mock_pins):
    return mock_pins.pin(21)


@pytest.fixture
def bench(tmp_path, eager_model, stop_circuit, button):
    with open_bench(tmp_path, model=eager_model, tables=PANEL) as bench:
        assert bench.state == "stopped"  # a stop button that is not wired up
        stop_circuit.drive_low()
        bench.run(0.25)
        bench.ask("disarm")
        yield bench


def hold(bench, button, seconds):
    button.drive_low()
    bench.run(seconds)
    button.drive_high()
    bench.run(0.25)
    return bench.state


def test_holding_the_button_arms_and_a_touch_disarms(bench, button):
    assert hold(bench, button, 0.5) == "disarmed"
    assert hold(bench, button, 1.25) == "armed"
    assert hold(bench, button, 0) == "disarmed"
    assert hold(bench, button, 1.25) == "armed"
    assert hold(bench, button, 5) == "disarmed"


def test_open_circuit_stops_and_cannot_be_cleared_while_open(bench, button, stop_circuit):
    bench.start_moving()
    stop_circuit.drive_high()
    bench.settle()
    assert (bench.state, bench.actuator.driven) == ("stopped", False)
    with pytest.raises(MudriveError, match=r"cannot disarm: .* release the stop button"):
        bench.ask("disarm")
    assert hold(bench, button, 5) == "stopped"
    stop_circuit.drive_low()
    assert hold(bench, button, 2) == "stopped"
    assert hold(bench, button, 8) == "disarmed"


def test_circuit_that_opens_for_an_instant_latches(bench, stop_circuit):
    bench.start_moving()
    stop_circuit.drive_high()
    stop_circuit.drive_low()
    bench.run(1)
    assert (bench.state, bench.actuator.driven) == ("stopped", False)


def test_button_stuck_from_the_start_does_not_arm(tmp_path, eager_model, button):
    with open_bench(tmp_path, model=eager_model, tables="[panel]\narm_pin = 20") as bench:
        button.drive_low()
        assert hold(bench, button, 2) == "armed"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(button), "drive_high", type(button).drive_low)  # the pull-up loses to the stuck button
        with open_bench(tmp_path, model=eager_model, tables="[panel]\narm_pin = 20") as bench:
            bench.run(5)
            assert (button.state, bench.state) == (False, "disarmed")


def pattern(bench, led):
    """Over 2 s: the steps for which it is lit, and how often it comes on."""
    bench.run(0.5)
    lit = [bench.run(STEP_S) or bool(led.state) for _ in range(32)]
    return sum(lit), sum(lit[i] and not lit[i - 1] for i in range(32))


def test_led_tells_the_states_apart(bench, led):
    assert pattern(bench, led) == (2, 1)
    bench.ask("arm")
    assert pattern(bench, led) == (32, 0)
    bench.signal.spoil = faults.spoil_channels("railed", ["C3", "C4", "Cz"], 0, 999)
    bench.run(5)
    assert pattern(bench, led) == (6, 3)
    bench.wire.plugged = False
    assert pattern(bench, led) == (16, 2)
    bench.ask("stop")
    assert pattern(bench, led) == (16, 8)


def test_led_shows_sleep(tmp_path, eager_model, led):
    with open_bench(tmp_path, model=eager_model, tables="[panel]\nled_pin = 16\n[attention]") as bench:
        bench.ask("arm")
        assert pattern(bench, led) == (28, 1)
        bench.ask("gesture", name="long-clench")
        assert pattern(bench, led) == (32, 0)


def test_holding_the_power_button_disarms_and_asks_to_switch_off(tmp_path, eager_model, button):
    with open_bench(tmp_path, model=eager_model, tables="[panel]\npower_pin = 20") as bench:
        bench.start_moving()
        assert (hold(bench, button, 2.5), bench.daemon.power_off_is_asked) == ("armed", False)
        assert (hold(bench, button, 3.25), bench.daemon.power_off_is_asked) == ("disarmed", True)
        assert not bench.actuator.driven


def test_sensitivity_button_goes_round_the_steps(tmp_path, eager_model, button):
    with open_bench(tmp_path, model=eager_model, tables="[panel]\nsensitivity_pin = 20") as bench:
        for step in (1, 2, -2):
            hold(bench, button, 0.125)
            bench.turn_until(lambda step=step: bench.status["sensitivity"]["step"] == step)
            assert bench.status["signals"][-1]["text"] == f"sensitivity {step}"


def test_back_end_that_fails_is_an_error_and_never_a_mock(tmp_path, monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", None)
    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "absent")
    config = write_config(tmp_path, model="model", port=tmp_path / "port", top="panel = { stop_pin = 21 }")
    assert_refused(mudrive_edge("run", "--config", config), "cannot open the GPIO pins", "lgpio")
