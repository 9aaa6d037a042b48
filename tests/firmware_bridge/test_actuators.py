import pytest

from firmware_bridge._actuators import build_actuator
from firmware_bridge._errors import SetupError


def connected(**table):
    actuator = build_actuator({"actuator": table})
    actuator.connect()
    return actuator


def test_gpio_pulses_one_pin_at_a_time(mock_pins):
    outputs = connected(kind="gpio", pins={"left": 17, "right": 27}, pulse_s=2)

    def levels():
        return [bool(mock_pins.pin(number).state) for number in (17, 27)]

    outputs.carry_out("left", 0)
    assert levels() == [True, False]
    outputs.carry_out("right", 1)
    outputs.advance(2.9, {})
    assert levels() == [False, True]
    outputs.advance(3, {})
    assert levels() == [False, False]


def test_gpio_that_cannot_open_is_an_error(mock_pins):
    with pytest.raises(SetupError, match="cannot open the GPIO pins"):
        connected(kind="gpio", pins={"left": 99})


def test_simulated_arm_keeps_to_its_limits_and_stops_at_once():
    arm = connected(kind="simulated-arm", limit_deg=45, speed_deg_per_s=10)

    def position_at(now_s):
        arm.advance(now_s, {})
        return arm.state()["joints"]["shoulder"]["position"]

    arm.carry_out("right", 100)
    arm.carry_out("right", 100)
    assert [position_at(101), position_at(200)] == [10, 45]
    arm.carry_out("left", 200)
    assert position_at(201) == 35
    arm.make_safe()
    assert position_at(300) == 35
