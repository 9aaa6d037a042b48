"""Setting a limb up over the socket, with no amplifier and no model. The emulated servos say where it truly is."""

import contextlib
from concurrent.futures import ThreadPoolExecutor

import pytest

from edge.service.client import ask_daemon
from edge.service.config import load_config
from firmware_bridge import MudriveError
from tests.support.actuators import emulator_for
from tests.support.bench import STEP_S, open_bench
from tests.support.clock import wait_for
from tests.support.near import Near

ARM = """kind = "feetech"
port = "emulated"
reply_timeout_s = 30
joints.elbow = { id = 2, min_deg = -30, max_deg = 45, speed_deg_per_s = 60 }
joints.hand = { id = 3, min_deg = -40, max_deg = 20, speed_deg_per_s = 90 }"""
SEQUENCE = '[control]\nmode = "sequence"\nnext = "right"\nback = "left"'
GRIP = '[control]\nmode = "grip"\nopen = "left"\nclose = "right"\nopen_pose.hand = 0\ngrips.firm.hand = -40'
STEPS_PER_DEG = 4096 / 360


@contextlib.contextmanager
def workshop(folder, tables=SEQUENCE, device=None, **settings):
    device, settings = device or emulator_for("feetech"), {"model": "absent", "plugged": False} | settings
    with open_bench(folder, actuator=ARM, servos=device, tables=tables, **settings) as bench:
        bench.device = device
        bench.run(0.5)
        yield bench


def true_deg(bench):
    bench.device.emit(bench.clock())
    return Near((bench.device.servos[at].position - 2048) / STEPS_PER_DEG for at in (2, 3))


def jog(bench, joint, direction, seconds):
    for _ in range(round(seconds / (2 * STEP_S))):
        bench.ask("jog", joint=joint, direction=direction)
        bench.run(2 * STEP_S)
    bench.ask("jog", joint=joint, direction=0)
    bench.run(0.25)
    return true_deg(bench)


def pose(bench, elbow_deg, hand_deg):
    assert bench.ask("limp")["teaching"] == "limp"
    for at, angle_deg in ((2, elbow_deg), (3, hand_deg)):
        assert not bench.device.servos[at].powered
        bench.device.servos[at].position = 2048 + round(angle_deg * STEPS_PER_DEG)
    bench.run(0.25)


def give(bench, command):
    bench.ask("try", command=command)
    bench.run(2)
    return true_deg(bench)


def test_jog_is_slow_keeps_to_the_limits_and_needs_requests_to_keep_coming(tmp_path):
    with workshop(tmp_path) as bench:
        assert 13 < jog(bench, "hand", 1, 1)[1] <= 15.1
        assert jog(bench, "hand", 1, 1) == (0, 20)
        bench.ask("jog", joint="elbow", direction=-1)
        bench.run(3)
        assert -0.3 * 15 - 0.1 <= true_deg(bench)[0] < -1
        assert bench.status["teaching"] == "jog"
        bench.run(60, step_s=0.2)
        assert bench.status["teaching"] is None


@pytest.mark.parametrize("ending", ["stop", "disarm"])
def test_a_stop_or_disarm_ends_a_test_command_at_once(tmp_path, ending):
    with workshop(tmp_path, GRIP) as bench:
        bench.ask("try", command="right")
        bench.run(0.25)
        moved_deg = true_deg(bench)
        bench.ask(ending)
        bench.run(2)
        assert (0, 0) != true_deg(bench) == moved_deg != (0, -40)


def test_a_jog_cuts_a_test_command_short(tmp_path):
    with workshop(tmp_path, GRIP) as bench:
        bench.ask("try", command="right")
        bench.run(0.125)
        cut_deg = jog(bench, "elbow", 0, 1)
        assert -40 < cut_deg[1] < 0
        assert give(bench, "right") == (0, -40)


def test_a_test_command_steers_for_two_seconds(tmp_path):
    with workshop(tmp_path, '[control]\nmode = "proportional"\nspeeds.right.elbow = 0.2\nsmoothing_s = 0') as bench:
        give(bench, "right")
        bench.run(2)
        assert 22 < true_deg(bench)[0] <= 24.1


@pytest.mark.parametrize(("state", "mention"), [("stop", "emergency stop"), ("arm", "disarm it first")])
def test_nothing_is_jogged_or_taught_while_stopped_or_armed(tmp_path, eager_model, state, mention):
    with workshop(tmp_path, model=eager_model, plugged=True) as bench:
        bench.ask(state)
        for request in ("jog", "limp", "try", "teach"):
            with pytest.raises(MudriveError, match=mention):
                bench.ask(request, joint="hand", direction=1, command="right", what="pose", name="here")
        bench.run(1)
        assert true_deg(bench) == (0, 0)


def test_poses_taught_by_hand_are_in_force_at_once_and_after_a_restart(tmp_path):
    with workshop(tmp_path) as bench:
        assert "no poses" in str(bench.status["warnings"])
        for name, angles_deg in [("reach", (0, 0)), ("grasp", (30, -20)), ("spare", (1, 1)), ("reach", (30, 10))]:
            pose(bench, *angles_deg)
            bench.ask("teach", what="pose", name=name)
        assert bench.ask("teach", what="pose", name="spare", forget=True)["actuator"]["choices"] == ["reach", "grasp"]
        pose(bench, -10, 0)
        assert [give(bench, "right") for _ in range(2)] == [(30, 10), (30, -20)]
    with workshop(tmp_path) as bench:
        assert [give(bench, command) for command in ("right", "right", "left")] == [(30, 10), (30, -20), (30, 10)]


def test_taught_limits_and_grips_hold_after_a_restart_and_never_widen_the_configured_ones(tmp_path):
    with workshop(tmp_path, GRIP) as bench:
        for angles_deg, what, name in [
            ((80, 15), "open", None),
            ((80, 15), "max", "elbow"),
            ((0, -30), "grip", "cup"),
            ((0, -25), "min", "hand"),
        ]:
            pose(bench, *angles_deg)
            bench.ask("teach", what=what, name=name)
        with pytest.raises(MudriveError, match="no room"):
            bench.ask("teach", what="max", name="hand")
        pose(bench, 45, 0)
        with pytest.raises(MudriveError, match="no room"):
            bench.ask("teach", what="min", name="elbow")
    with workshop(tmp_path, GRIP) as bench:
        assert [give(bench, "left"), give(bench, "right")] == [(0, 15), (0, -25)]
        assert jog(bench, "elbow", 1, 4) == (45, -25)
        bench.ask("teach", what="min", name="hand", forget=True)
        assert give(bench, "right") == (45, -30)


@pytest.mark.parametrize(
    ("request_", "mention"),
    [
        ({"request": "jog", "joint": "knee", "direction": 1}, "elbow, hand"),
        ({"request": "jog", "joint": "hand", "direction": 5}, "direction"),
        ({"request": "try", "command": "feet"}, "left, right"),
        ({"request": "teach", "what": "pose"}, "`name`"),
        ({"request": "teach", "what": "grip", "name": "cup"}, 'mode = "grip"'),
        ({"request": "teach", "what": "pose", "name": "cup", "forget": True}, "no such pose"),
        ({"request": "gesture", "name": "clench"}, "without .attention."),
        ({"request": "impedance"}, "cannot measure"),
    ],
)
def test_mistakes_are_refused_with_their_cure(tmp_path, request_, mention):
    with workshop(tmp_path) as bench, pytest.raises(MudriveError, match=mention):
        bench.ask(**request_)


def test_only_bus_servos_go_limp(moving):
    moving.ask("disarm")
    with pytest.raises(MudriveError, match="jog this actuator instead"):
        moving.ask("limp")


def test_damaged_lessons_keep_the_daemon_from_starting_with_wider_limits(tmp_path):
    (tmp_path / "state").mkdir()
    (tmp_path / "state/taught.json").write_text('{"lessons": {"limits"')
    with pytest.raises(MudriveError, match="teach the limits and poses again"), workshop(tmp_path):
        pass


def test_fingerprint_changes_with_an_edit_but_not_with_a_comment(moving):
    text = moving.config.read_text()
    moving.config.write_text(f"# mine\n{text}")
    assert load_config(moving.config).sha256 == moving.status["config_sha256"]
    moving.config.write_text(f"sensitivity = 1\n{text}")
    assert load_config(moving.config).sha256 != moving.status["config_sha256"]


def test_impedance_is_measured_only_while_disarmed_and_the_signal_comes_back(tmp_path, eager_model, monkeypatch):
    def measure(amplifier):
        with pytest.raises(MudriveError, match="cannot arm"):
            ask_daemon(bench.state_dir, "arm")
        return {"C3": 7.5}

    monkeypatch.setattr("firmware_bridge.amplifiers.cyton.Cyton.measure_impedance", measure)
    with open_bench(tmp_path, model=eager_model, kind="cyton") as bench, ThreadPoolExecutor(1) as pool:
        bench.start_moving()
        with pytest.raises(MudriveError, match="disarm"):
            bench.ask("impedance")
        bench.ask("disarm")
        reply = pool.submit(ask_daemon, bench.state_dir, "impedance")
        bench.turn_until(lambda: "impedance" in str(bench.status["reason"]))
        with ThreadPoolExecutor(1) as carrier:
            carrier.submit(wait_for, lambda: bench.wire.carry() or reply.done())
            bench.turn_until(reply.done)
        assert reply.result() == {"impedance_kohm": {"C3": 7.5}}
        bench.start_moving()
