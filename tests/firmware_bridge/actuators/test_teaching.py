"""Jogging, posing by hand and taught limits, judged by the emulated joints."""

import pytest

from firmware_bridge.actuators.common.contract import Action
from firmware_bridge.errors import MudriveError
from tests.support.actuators import SERIAL_KINDS, STEP_S, two_joints, wired


def body_of(rig):
    body = rig.actuator._body
    body.engage()
    return body


def jog(rig, body, name, direction, seconds):
    for _ in range(round(seconds / STEP_S)):
        body.jog(name, direction, rig.now_s)
        rig.wait(STEP_S)


@pytest.mark.parametrize("kind", [*SERIAL_KINDS, "simulated-arm"])
def test_a_jog_is_slow_moves_one_joint_and_keeps_to_the_limits(kind):
    with wired(two_joints(kind)) as rig:
        body = body_of(rig)
        body.begin(Action(to={"hand": -40}), "left", rig.now_s, repeated=False)
        jog(rig, body, "elbow", 1, 1)
        assert rig.true_deg() == pytest.approx({"elbow": 15, "hand": 0}, abs=1.1)
        jog(rig, body, "elbow", 0, 1)
        assert rig.true_deg()["elbow"] == pytest.approx(15, abs=1.1)
        jog(rig, body, "elbow", -1, 4)
        assert rig.true_deg()["elbow"] == pytest.approx(-30, abs=0.1)


def test_a_jogged_output_is_on_only_while_held(mock_pins):
    with wired({"actuator": {"kind": "gpio", "pins": {"lamp": 17}, "behaviour": "toggle"}}) as rig:
        for direction in (1, 0):
            jog(rig, body_of(rig), "lamp", direction, 0.5)
            assert mock_pins.pin(17).state == direction


@pytest.mark.parametrize("kind", ["feetech", "dynamixel"])
def test_a_limp_arm_reports_its_pose_and_is_then_held_there(kind):
    with wired(two_joints(kind)) as rig:
        body = body_of(rig)
        body.go_limp()
        rig.device.servos[2].position = 2304
        body.go_limp()
        assert (rig.powered(), rig.reported_deg()["elbow"], body.posable) == ([False, False], 22.5, True)
        body.engage()
        body.make_safe()
        rig.wait(1)
        assert (rig.powered(), rig.true_deg()["elbow"]) == ([True, True], 22.5)


def test_hobby_servos_cannot_be_posed():
    with wired(two_joints("arduino")) as rig, pytest.raises(MudriveError, match="jog this actuator instead"):
        body_of(rig).go_limp()


def test_taught_limits_only_narrow_and_outlast_a_reconnection():
    with wired(two_joints("feetech")) as rig:
        rig.actuator._body.narrow({"elbow": (-100, 22.5)})
        rig.actuator.close()
        rig.actuator.connect()
        for command, limit_deg in (("right", 22.5), ("left", -30)):
            rig.command(command, 2)
            assert rig.true_deg()["elbow"] == pytest.approx(limit_deg, abs=0.1)
        rig.actuator._body.narrow({})
        rig.command("right", 2)
        assert rig.true_deg()["elbow"] == 45


def test_a_halt_ends_the_move_and_keeps_the_squeeze():
    with wired(two_joints("feetech")) as rig:
        body, hand = rig.actuator._body, rig.device.servos[3]
        hand.obstacles = (0, 2060)
        rig.command("right", 0.25)
        assert body.moving
        body.halt()
        rig.run(1)
        assert (body.moving, hand.goal > 2200, rig.true_deg()["elbow"] < 15) == (False, True, True)
