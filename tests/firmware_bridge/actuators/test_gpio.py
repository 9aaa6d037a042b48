import os
import sys
from unittest import mock

import gpiozero
import pytest

from firmware_bridge.errors import DeviceError, SetupError
from tests.support.actuators import STEP_S, connect, two_joints, wired


def relays(control=None, **settings):
    table = {"actuator": {"kind": "gpio", "pins": {"left": 17, "right": 27}} | settings}
    return table | {"control": control} if control else table


@pytest.fixture
def levels(mock_pins):
    return lambda: [int(mock_pins.pin(number).state) for number in (17, 27)]


@pytest.fixture
def no_back_end(monkeypatch):
    monkeypatch.setattr(gpiozero.Device, "pin_factory", None)
    monkeypatch.setattr(os, "environ", {})


def test_a_pulse_ends_and_only_one_pin_is_ever_on(mock_pins, levels):
    with wired(relays(pulse_s=2)) as rig:
        rig.command("right", 1)
        assert levels() == [0, 1]
        left, seen = mock_pins.pin(17), []
        change_state = left._change_state
        left._change_state = lambda value: seen.append(levels()) or change_state(value)
        rig.command("left", 2)
        assert (seen[0], levels()) == ([0, 0], [1, 0])
        rig.run(STEP_S)
        assert rig.actuator.state() == {"outputs": {"left": False, "right": False}}
        assert levels() == [0, 0]


def test_one_held_intent_flips_a_toggle_once(levels):
    with wired(relays(behaviour="toggle")) as rig:
        for _ in range(6):
            rig.command("left", 1.6)
            assert levels() == [1, 0]


def test_a_toggle_stays_until_its_next_command(levels):
    with wired(relays(behaviour={"left": "toggle"}, exclusive=False, active_high=False)) as rig:
        assert levels() == [1, 1]
        rig.command("left")
        rig.command("right")
        assert levels() == [0, 0]
        rig.run(10)
        assert levels() == [0, 1]
        rig.command("left")
        assert levels() == [1, 1]


@pytest.mark.parametrize("let_go", [{"left": 0.3, "right": 0.7}, {}])
def test_a_hold_lasts_as_long_as_the_task(levels, let_go):
    with wired(relays(behaviour="hold")) as rig:
        rig.run(1, {"left": 0.9})
        assert levels() == [0, 0]
        rig.command("left")
        rig.run(5, {"left": 0.9})
        assert levels() == [1, 0]
        rig.run(0.5, let_go)
        assert levels() == [0, 0]


@pytest.mark.parametrize(("safe_state", "after_stop"), [("release", [0, 0]), ("hold", [1, 0])])
def test_only_a_toggle_can_outlast_a_stop_and_nothing_outlasts_close(levels, safe_state, after_stop):
    with wired(relays(behaviour={"left": "toggle"}, exclusive=False, safe_state=safe_state)) as rig:
        rig.command("left")
        rig.command("right")
        rig.actuator.make_safe()
        assert levels() == after_stop
    assert levels() == [0, 0]


def test_a_pin_that_a_killed_daemon_left_on_is_turned_off(mock_pins, levels):
    pin = mock_pins.pin(17)
    pin.function, pin.state = "output", 1
    with wired(relays()):
        assert levels() == [0, 0]


def test_modes_work_outputs_too(levels):
    proportional = {"mode": "proportional", "speeds": {"feet": {"right": 1}}, "smoothing_s": 0}
    with wired(relays(proportional)) as rig:
        rig.run(3, {"feet": 0.9})
        assert levels() == [0, 1]
        rig.run(STEP_S, {"feet": 0.6})
        assert levels() == [0, 0]
    grip = {"mode": "grip", "open": "feet", "close": "feet", "open_pose": {"left": 0}, "grips": {"on": {"left": 1}}}
    for control in (grip, {"mode": "joint", "select": "hands", "move": "feet"}):
        with wired(relays(control, behaviour="toggle")) as rig:
            for wanted in ([1, 0], [0, 0], [1, 0]):
                rig.command("feet", 3)
                assert levels() == wanted


def test_a_pin_that_fails_is_a_device_error_and_turns_no_other_on(mock_pins, levels):
    with wired(relays()) as rig:
        rig.command("left")
        mock_pins.pin(17)._set_state = mock.Mock(side_effect=OSError("gone"))
        with pytest.raises(DeviceError, match=r"cannot set a GPIO pin \(gone\)"):
            rig.command("right")
        assert levels() == [1, 0]


def test_a_pin_that_cannot_open_is_an_error_and_frees_the_others(mock_pins):
    with pytest.raises(SetupError, match="cannot open the GPIO pins"):
        connect(relays(pins={"left": 17, "right": 99}))
    connect(relays())


def test_a_back_end_that_fails_gives_its_cause_and_lgpio_a_writable_folder(no_back_end, monkeypatch):
    for name in ("lgpio", "rpigpio", "pigpio", "native"):
        monkeypatch.setitem(sys.modules, f"gpiozero.pins.{name}", None)
    monkeypatch.setattr(os, "access", lambda path, mode: path != ".")  # root can write anywhere
    with pytest.raises(SetupError, match=r"Falling back from lgpio.*install lgpio"):
        connect(relays())
    assert os.path.isabs(os.environ["LG_WD"])  # noqa: PTH117


def test_mock_pins_are_never_silent(no_back_end, caplog):
    os.environ["GPIOZERO_PIN_FACTORY"] = "mock"
    connect(relays())
    gpiozero.Device.pin_factory.close()
    assert "no real pin" in caplog.text


@pytest.mark.parametrize(("safe_state", "duty"), [("hold", 0.1), ("release", 0)])
def test_a_gpio_servo_takes_up_its_safe_state(pwm_pins, safe_state, duty):
    with wired(two_joints("gpio-servo", each_joint={"max_deg": 50}, safe_state=safe_state)) as rig:
        assert pwm_pins.pin(2).state == 0
        rig.command("right", 1)
        rig.actuator.make_safe()
        assert pwm_pins.pin(2).state == pytest.approx(duty)


@pytest.mark.parametrize(("limit_deg", "widths_us"), [(50, range(1000, 2001, 200)), (45, range(1200, 1801, 200))])
def test_a_sweep_through_gpiozeros_lgpio_back_end_has_few_positions(monkeypatch, caplog, limit_deg, widths_us):
    lgpio = mock.MagicMock(**{"gpio_get_mode.return_value": 2, "gpio_read.return_value": 0})
    with mock.patch.dict(sys.modules, lgpio=lgpio):
        from gpiozero.pins.lgpio import LGPIOFactory
    monkeypatch.setattr(LGPIOFactory, "_get_revision", lambda self: 0xC04170)  # a Pi 5
    monkeypatch.setattr(gpiozero.Device, "pin_factory", LGPIOFactory(chip=0))
    with wired(two_joints("gpio-servo", each_joint={"min_deg": -limit_deg, "max_deg": limit_deg})) as rig:
        rig.command("left", 2)
        rig.command("right", 2)
    gpiozero.Device.pin_factory.close()
    percents = {call.args[3] for call in lgpio.tx_pwm.call_args_list if call.args[1:3] == (2, 50)}
    assert sorted(200 * percent for percent in percents - {0}) == list(widths_us)
    assert f"only a few positions (elbow: {len(widths_us)}," in caplog.text
